// GET /tags, patterns in reads, watches, scripts and history, and the export, through a real gateway.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { createManagementClient } from '../../libs/data/management/client.ts';
import { resolvePlant } from '../../libs/plant/loader/load.ts';
import { commandPath } from '../../libs/platform/runtime/product.ts';
import { protocols } from '../../services/cli/protocols.ts';
import { startModbusSimulator } from '../../services/driver-modbus/simulator/index.ts';
import { startOpcUaSimulator } from '../../services/driver-opcua/simulator/index.ts';
import { spawnCli } from '../support/cli.ts';
import { startGateway } from '../support/gateway.ts';
import { runProgram } from '../support/program.ts';
import { createSmallDisk } from '../support/small-disk.ts';
import { waitFor } from '../support/wait.ts';

const host = '127.0.0.1';
const words = (...names) =>
  Object.fromEntries(names.map((name, at) => [name, { address: `holding:${at}`, type: 'uint16', access: 'Operate' }]));
const odd = ['value', 'motor/speed', 'v*a', 'via', '50% ?#ü', 'f/__proto__/constructor', 'f/..'];
const code = 'log(trigger.path + "=" + trigger.value);';
const mostTags = 16;

/** The devices share their registers. `more` are further tags of the mill. */
function plantOf(port, upstreamPort, { more = [], added = [] } = {}) {
  const common = { host, port, scan: '50ms', timeout: '20s' };
  const follow = { onChange: ['./motor/*', './motor/speed', './v*a'], code };
  const devices = {
    mill: { ...common, tags: words(...odd, ...more), scripts: { follow } },
    export: { ...common, history: true, tags: words('value', 'other') },
    ...Object.fromEntries(added.map((name) => [name, { ...common, tags: words('value') }])),
  };
  // Only discovery can bring a tag that has a folder's name.
  const tags = { 't0/copy': { address: 'ns=2;s=t0', type: 'int32' } };
  const mirror = { root: 'ns=1;s=/server', access: 'Operate' };
  const server = { ...common, port: upstreamPort, modelChangeDebounce: '200ms', mirror, tags };
  const groups = { line: { protocol: 'modbus', devices }, up: { protocol: 'opcua', devices: { server } } };
  return { plant: 'pulling', groups, scripts: { found: { onChange: 'server/t*', code } } };
}

/** The client gives a silent gateway 10 s. This runs beside the other tests, so that they fill the time. */
async function readSlowly() {
  const server = createServer().listen(0, host);
  await once(server, 'listening');
  const client = createManagementClient({ url: `http://${host}:${server.address().port}` });
  const asked = once(server, 'request');
  void asked.then(([, response]) => response.write('{"item":1}\n'));
  const items = [];
  try {
    for await (const item of client.stream('Any'))
      if (items.push(item) === 1) await sleep(10_500).then(async () => (await asked)[1].end('{"item":2}\n'));
    return items;
  } finally {
    server.close().closeAllConnections();
  }
}

const source = plantOf(1, 1, { more: ['motor/load'] });
const variables = Object.fromEntries(
  ['t0', 't1'].map((name) => [name, { address: `ns=2;s=${name}`, type: 'int32', access: 'Operate' }]),
);
source.groups.up.devices.server.tags = variables;
const [mill, , server] = resolvePlant(source, protocols).devices;
const plc = await startModbusSimulator({ host, port: 0, devices: [mill] });
const upstream = await startOpcUaSimulator({ host, port: 0, devices: [server] });
upstream.setPresent('server', 't1', false);
const gateway = await startGateway({
  plant: plantOf(plc.port, upstream.port),
  env: { TAGBRIDGE_MANAGEMENT_MAX_BATCH: String(mostTags), TAGBRIDGE_HISTORY_RESERVE_BYTES: '0' },
});
after(async () => {
  await gateway.stop();
  await Promise.all([plc.close(), upstream.close()]);
});
const { manage } = gateway;
const slowRead = readSlowly().catch((error) => error);

const until = (what, check) => waitFor(what, check, 120_000);
const apply = (changes) =>
  manage('ApplyPlant', { text: JSON.stringify(plantOf(plc.port, upstream.port, changes)), wait: true });
const pathsOf = async (...paths) => (await manage('ReadTags', { paths })).map(({ path }) => path);
const logOf = async (script) => (await manage('QueryScriptLog', { script })).entries.map(({ text }) => text).reverse();

async function get(path, headers = { 'x-api-key': gateway.apiKey }) {
  const response = await fetch(`${gateway.url}/tags${path}`, { headers });
  return { status: response.status, headers: response.headers, body: await response.json() };
}

function watch(t, ...paths) {
  const seen = { rows: [], failure: undefined };
  void (async () => {
    for await (const row of createManagementClient(gateway).stream('WatchTags', { paths }, t.signal))
      seen.rows.push(row);
  })().catch((error) => Object.assign(seen, { failure: error }));
  const shows = (path, expected) =>
    until(`${path} to show ${expected}`, () => {
      const last = seen.rows.findLast((row) => row.path === path);
      return last?.status === expected || last?.value === expected;
    });
  return { seen, shows };
}

/** A script takes a tag's first Good value for no change, so this changes the tag until the script has run for it. */
let next = 100;
const runsFor = (script, path, set) =>
  until(`${script} to run for ${path}`, async () => {
    set(next++);
    return (await logOf(script)).some((line) => line.startsWith(`${path}=`));
  });

test('GET /tags gives a tag as ReadTags does, and nothing may cache it', async () => {
  plc.set('mill', 'motor/speed', 12);
  await until('the value', async () => (await get('/mill/motor/speed')).body.value === 12);
  const { body, headers } = await get('/mill/motor/speed?maxAgeMs=0');
  assert.deepEqual([body], await manage('ReadTags', { paths: ['mill/motor/speed'] }));
  assert.equal(headers.get('cache-control'), 'no-store');
});

test('a device is one object, whatever its tags are called', async () => {
  const { body } = await get('/mill');
  assert.deepEqual(Object.keys(body), ['value', 'motor', 'v*a', 'via', '50% ?#ü', 'f']);
  const samples = [body.value, body.motor.speed, Object.values(body.f)[0].constructor];
  assert.deepEqual(
    samples.map(({ path, status, time }) => [path, status, typeof time]),
    ['value', 'motor/speed', 'f/__proto__/constructor'].map((name) => [`mill/${name}`, 'Good', 'string']),
  );
  for (const name of odd) assert.equal((await get(`/${encodeURIComponent(`mill/${name}`)}`)).body.path, `mill/${name}`);
  assert.deepEqual(Object.keys((await get('/mill/motor/')).body), ['speed']);
  assert.equal((await get('/mill/_status')).body.state.value, 'Running');
  assert.deepEqual(Object.keys((await get('/mill/v*')).body), ['value', 'v*a', 'via']);
  assert.equal((await get('/*/value')).body.export.value.path, 'export/value');
  await until('the mirror', async () => (await get('/server/t0')).body.path);
  const { server } = (await get('')).body;
  assert.deepEqual([server.t0.path, server['t0/'].copy.path], ['server/t0', 'server/t0/copy']);
  assert.deepEqual(Object.keys((await get('/server/t0/')).body), ['copy']);
});

test('a wrong URL or login is told why', async () => {
  const { secret } = await manage('CreateApiKey', { name: 'methods', roles: [], methods: ['*'] });
  for (const [path, status, message, headers] of [
    ['/mil/value', 404, /no device "mil": did you mean "mill"/],
    ['/mill/motor/sped', 404, /did you mean "mill\/motor\/speed"/],
    ['/mill/via/', 404, /is a tag and no folder/],
    ['/mill/z*', 404, /matches no tag/],
    ['/mill/50%', 400, /%25/],
    ['/mill?maxage=1', 400, /no parameter "maxage"/],
    ['/mill?maxAgeMs=', 400, /whole number/],
    [`/${'a'.repeat(5000)}`, 400, /4096 characters/],
    ['/mill', 401, /x-api-key/, {}],
    ['/mill', 403, /needs the role/, { 'x-api-key': secret }],
  ]) {
    const answer = await get(path, headers);
    assert.equal(answer.status, status, path);
    assert.match(answer.body.error, message);
  }
  assert.ok((await (await fetch(`${gateway.url}/openapi.json`)).json()).paths['/tags/{path}'].get);
});

test('a read takes patterns, an exact path wins, and a write takes none', async () => {
  assert.deepEqual(await pathsOf('mill/v*a'), ['mill/v*a']);
  assert.deepEqual(await pathsOf('*/value', 'mill/v*', 'mill/via'), [
    'mill/value',
    'export/value',
    'mill/v*a',
    'mill/via',
  ]);
  const read = await gateway.cli(['read', 'export/*', 'mil*', '--json']);
  assert.deepEqual(
    JSON.parse(read.stdout).map(({ status }) => status),
    ['Good', 'Good', 'BadConfigurationError'],
  );
  assert.match(read.stderr, /"mil\*" matches no tag: did you mean "mil\*\/\*\*"/);
  await assert.rejects(pathsOf('**', '*/_status/*'), { code: 'TOO_LARGE', message: /more than 16 tags/ });
  const [written] = await manage('WriteTags', { writes: [{ path: 'mill/motor/*', value: 1 }] });
  assert.equal(written.status, 'BadConfigurationError');
});

test('a watch and a script follow a pattern through generations', async (t) => {
  const { seen, shows } = watch(t, '*/value', 'mill/motor/*', 'mill/motor/speed');
  await shows('mill/motor/speed', 12);
  await runsFor('mill/follow', 'mill/v*a', (value) => ['via', 'v*a'].map((tag) => plc.set('mill', tag, value)));
  await apply({ more: ['motor/load'], added: ['saw'] });
  await shows('saw/value', 'Good');
  await runsFor('mill/follow', 'mill/motor/load', (value) => plc.set('mill', 'motor/load', value));
  for (const value of [13, 14]) {
    plc.set('mill', 'motor/speed', value);
    await shows('mill/motor/speed', value);
    await until('its run', async () => (await logOf('mill/follow')).includes(`mill/motor/speed=${value}`));
  }
  const others = (await logOf('mill/follow')).filter((line) => !/^mill\/(v\*a|motor\/load)=/.test(line));
  assert.deepEqual(
    others.filter((line) => !line.endsWith('=12')),
    ['mill/motor/speed=13', 'mill/motor/speed=14'],
  );
  assert.equal(seen.rows.filter(({ path, value }) => path === 'mill/motor/speed' && value === 13).length, 1);

  const wide = watch(t, 'mill/**');
  await wide.shows('mill/motor/load', 'Good');
  await apply({ more: [...'ABCDEFGHIJ'] });
  await Promise.all(['mill/motor/load', 'saw/value'].map((path) => shows(path, 'BadConfigurationError')));
  assert.match((await until('the wide watch to end', () => wide.seen.failure)).message, /more than 16 tags/);
  assert.equal((await get('/mill')).body.code, 'TOO_LARGE');
  assert.equal((await manage('TryScript', { script: 'mill/follow' })).outcome, 'ok');
});

test('they take in a tag that is discovered later', async (t) => {
  const { shows } = watch(t, 'server/t*');
  await shows('server/t0', 'Good');
  upstream.setPresent('server', 't1', true);
  upstream.server.engine.addressSpace.rootFolder.objects.server.raiseEvent('GeneralModelChangeEventType', {});
  await shows('server/t1', 'Good');
  await runsFor('found', 'server/t1', (value) => upstream.set('server', 't1', value));
  const none = watch(t, 'server/z*');
  assert.equal((await until('a refusal', () => none.seen.failure)).code, 'NOT_FOUND');
});

function scratch(t) {
  const folder = mkdtempSync(join(tmpdir(), 'tagbridge-export-'));
  t.after(() => rmSync(folder, { recursive: true }));
  return folder;
}

test('history takes patterns, and the tags of a device that is named export', async () => {
  plc.set('mill', 'value', 31);
  const recorded = async (...args) => JSON.parse((await gateway.cli(['history', ...args, '--json'])).stdout);
  await until('the record', async () => (await recorded('export/value')).at(-1)?.value === 31);
  const rows = await recorded('**', 'export/other', '--from', 'now', '--to', '1h', '--limit', '1');
  assert.deepEqual(
    rows.map(({ path }) => path),
    ['export/value', 'export/other'],
  );
  assert.deepEqual(rows[0], (await recorded('export/value')).at(-1));
});

test('an export goes to a pipe, or to a file with its progress on a terminal', async (t) => {
  const piped = await gateway.cli(['history', '--limit', '1', 'export', 'export/value', '--from', 'now', '--to', '1h']);
  assert.match(piped.stdout, /^time,path,value,status\n[\d\-T:.]+Z,export\/value,31,Good\n$/);
  assert.equal(piped.stderr, '');
  const file = join(scratch(t), 'a.csv');
  const line = `"${process.execPath}" "${commandPath}" history export '*/*' -o "${file}"`;
  const env = { TAGBRIDGE_DATA: gateway.dataDir };
  const { stdout } = await runProgram('script', ['--quiet', '--command', line, '/dev/null'], { env });
  assert.match(stdout, /\r\d+% {2}tag 1 of 2 .*\r.\[KSaved .*a\.csv: \d+ rows of 2 tags/s);
});

test('an export that fails says why, and leaves the older file and nothing else', async (t) => {
  const folder = scratch(t);
  const file = join(folder, 'a.parquet');
  writeFileSync(file, 'older');
  for (const [args, message] of [
    [['export/*'], /a\.parquet exists: choose another name, or pass --force/],
    [['mill/*', '--force'], /no tag that "mill\/\*" matches is recorded/],
    [['export', '--force'], /"export" matches no tag: did you mean "export\/\*\*"/],
    [['export/*', 'mill/via', '--force'], /mill\/via is not recorded/],
  ]) {
    const { code, stderr } = await gateway.cli(['history', 'export', '-o', file, ...args]);
    assert.deepEqual([code, message.test(stderr)], [1, true], stderr);
  }

  // A gateway that sends the first of two tags, and then only heartbeats.
  const stalling = createServer((_, response) => {
    response.write(`${JSON.stringify({ item: { path: 'a/b', tag: 1, tags: 2, packed: '' } })}\n`);
    const beat = setInterval(() => response.write('{}\n'), 100);
    response.once('close', () => clearInterval(beat));
  }).listen(0, host);
  t.after(() => stalling.close().closeAllConnections());
  await once(stalling, 'listening');
  const env = { TAGBRIDGE_URL: `http://${host}:${stalling.address().port}`, TAGBRIDGE_API_KEY: 'any' };
  for (const [interrupt, message] of [
    [(cli) => cli.stop('SIGINT'), /cannot save .*a\.parquet: the export was stopped before its end/],
    [() => stalling.closeAllConnections(), /cannot save .*a\.parquet: no answer from the gateway/],
  ]) {
    const asked = once(stalling, 'request');
    const cli = spawnCli(['history', 'export', 'a/*', '-o', file, '--force'], { env });
    await Promise.all([asked, until('the draft', () => readdirSync(folder).length === 2)]);
    interrupt(cli);
    const { code, stderr } = await cli.exited;
    assert.deepEqual([code, message.test(stderr)], [1, true], stderr);
  }
  assert.deepEqual([readdirSync(folder), readFileSync(file, 'utf8')], [['a.parquet'], 'older']);

  const disk = await createSmallDisk(1);
  t.after(() => disk.close());
  await disk.fill();
  const full = await gateway.cli(['history', 'export', 'export/*', '-o', join(disk.path, 'a.csv')], {
    through: disk.through,
  });
  assert.match(full.stderr, /cannot save .*a\.csv: .*no space left on device/);
  assert.deepEqual(readdirSync(disk.reach(disk.path)), ['filler']);
});

test('a reader that stops for a while does not take the gateway for silent', async () => {
  assert.deepEqual(await slowRead, [1, 2]);
});

test("device read takes a pattern of a plant file's tags, and device write does not", async (t) => {
  const plant = join(scratch(t), 'plant.json');
  writeFileSync(plant, JSON.stringify(plantOf(plc.port, upstream.port)));
  const device = (...args) => gateway.cli(['device', ...args, '--plant', plant, '--device', 'mill', '--json']);
  const { stdout } = await device('read', 'v*a', 'motor/*');
  assert.deepEqual(
    JSON.parse(stdout).map(({ tag }) => tag),
    ['v*a', 'motor/speed'],
  );
  assert.match((await device('write', 'motor/*', '1')).stderr, /motor\/\* is no tag of mill/);
});
