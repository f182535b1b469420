import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { after, test } from 'node:test';
import { Ajv2020 } from 'ajv/dist/2020.js';
import { createManagementClient } from '../../libs/data/management/client.ts';
import { resolvePlant } from '../../libs/plant/loader/load.ts';
import { protocols } from '../../services/cli/protocols.ts';
import { startModbusSimulator } from '../../services/driver-modbus/simulator/index.ts';
import { startGateway } from '../support/gateway.ts';
import { startMailServer, startWebServer } from '../support/outside.ts';
import { waitFor } from '../support/wait.ts';

const word = (at, keys = {}) => ({ address: `holding:${at}`, type: 'uint16', access: 'Operate', ...keys });
const tags = {
  count: word(0),
  order: word(1),
  start: word(2),
  done: word(3),
  gain: word(4, { access: 'Tune' }),
  heat: word(5, { alarms: { high: { high: 90, severity: 700 } } }),
  fan: word(6),
  lot: { address: 'holding:10', type: 'string', length: 40 },
  total: { address: 'holding:40', type: 'uint64', access: 'Operate' },
};
const roles = ['WriteOperate'];
const timeout = '1m';
const [web, mail] = await Promise.all([startWebServer(), startMailServer()]);

function plantOf(port, more = {}) {
  const scripts = {
    report: {
      onChange: './count',
      timeout,
      code: `const body = { device, now: trigger.value, before: trigger.previous };
        await system('mes').queue('report', { path: { lot: await read('./lot') }, body });`,
    },
    cool: { onAlarm: './heat/high', roles, timeout, code: 'await write("./fan", trigger.active ? 100 : 1);' },
  };
  const press = { host: '127.0.0.1', port, scan: '100ms', timeout: '20s', tags, scripts };
  const requests = { report: { path: '/lots/{lot}' }, order: { method: 'GET', path: '/orders' } };
  return {
    plant: 'works',
    opcua: { profiles: ['None'] },
    groups: { line: { protocol: 'modbus', devices: { press } } },
    systems: {
      mes: { url: web.url, auth: { bearer: { env: 'MES_TOKEN' } }, retry: { first: '20ms' }, timeout, requests },
    },
    smtp: { host: '127.0.0.1', port: mail.port, security: 'none', from: 'gw@plant.example', timeout },
    notifications: {
      crew: { to: 'crew@plant.example', alarms: 'press/*' },
      boss: { to: 'boss@plant.example', alarms: '*', minSeverity: 900 },
    },
    scripts: {
      start: {
        api: true,
        roles,
        timeout,
        parameters: [{ name: 'order', type: 'Integer' }],
        returns: { type: 'object', required: ['quantity'] },
        code: `const { body } = await system('mes').call('order', { query: parameters });
          await writeAndWait({ 'press/order': parameters.order, 'press/start': 1 }, 'press/done', parameters.order, 50000);
          return { quantity: await call('double', body), by: trigger.caller };`,
      },
      double: { parameters: { type: 'object', required: ['n'] }, timeout, code: 'return parameters.n * 2;' },
      slow: { api: true, timeout: '300ms', code: 'await sleep(60000);' },
      wrong: { returns: { type: 'string' }, timeout, code: 'return 1;' },
      run: {
        roles,
        timeout,
        code: 'return await Function("s", "return (async () => { with (s) " + parameters.code + " })()")({ read, write, writeAndWait, call, store, system });',
      },
      tick: { every: '200ms', timeout, code: 'await store.set("n", ((await store.get("n")) ?? 0) + 1);' },
      spin: { onChange: 'press/gain', timeout, code: 'for (;;);' },
      ...more,
    },
  };
}

const plc = await startModbusSimulator({
  host: '127.0.0.1',
  port: 0,
  devices: resolvePlant(plantOf(1), protocols).devices,
});
const writes = [];
plc.onWrite((_device, tag, value) => writes.push(`${tag} ${value}`));
plc.set('press', 'count', 5);
plc.set('press', 'lot', 'L/1?x=2');
const gateway = await startGateway({ plant: plantOf(plc.port), env: { MES_TOKEN: 'the-token' } });
after(() => Promise.all([gateway.stop(), plc.close(), web.stop(), mail.stop()]));
const { manage, cli } = gateway;
const until = (what, check) => waitFor(what, check, 90_000);
const stateOf = async (name) => (await manage('ListScripts')).find(({ script }) => script === name);
const run = async (code) => (await manage('CallScript', { script: 'run', parameters: { code: `{ ${code} }` } })).value;
const { secret } = await manage('CreateApiKey', { name: 'mes', roles: [], methods: ['start', 'slow', 'gone'] });

async function post(method, body, key = secret) {
  const response = await fetch(`${gateway.url}/api/${method}`, {
    method: 'POST',
    headers: key ? { 'x-api-key': key } : {},
    body,
  });
  return [response.status, await response.json()];
}

await until('the scripts to see the press', () => run('return await read("press/count");'));

test('one write takes 10,000 tags, and with more writes none', async () => {
  const attempt = (count, call) =>
    run(`const values = { 'press/none': 1 };
      for (let at = 1; at < ${count}; at++) values['press/none' + at] = 1;
      return await ${call}.catch((error) => error.message);`);
  for (const call of ['write(values)', 'writeAndWait(values, "press/done", 1)']) {
    assert.equal(await attempt(10_001, call), 'one write takes 10000 tags at most, not 10001');
    assert.match(await attempt(10_000, call), /^cannot write press\/none: /);
  }
});

test('a timer runs its script, which keeps a count', async () => {
  await until('three ticks', async () => (await stateOf('tick')).runs > 3);
  const trial = await manage('TryScript', { script: 'tick', definition: { code: 'return store.get("n");' } });
  assert.ok(trial.value >= 2, JSON.stringify(trial));
});

test('a change starts its script, and a first value does not', async () => {
  plc.set('press', 'count', 6);
  const { url, headers, body } = await until('the report', () => web.requests[0]);
  assert.deepEqual([url, headers.authorization], ['/lots/L%2F1%3Fx%3D2', 'Bearer the-token']);
  assert.deepEqual(body, { device: 'press', now: 6, before: 5 });
});

test('a method asks a system, shakes hands with the device, calls a script, and is audited', async () => {
  web.answer = () => ({ body: { n: 21 } });
  const answer = post('start', '{"order":77}');
  await until('the flag', () => writes.includes('start 1'));
  assert.equal((await stateOf('start')).state, 'Running');
  plc.set('press', 'done', 77);
  assert.deepEqual(await answer, [200, { quantity: 42, by: 'mes' }]);
  assert.deepEqual(writes.splice(0), ['order 77', 'start 1']);
  const audited = async (user) =>
    (await manage('QueryAudit', { user })).entries.map(({ via, entity, outcome }) => `${via} ${entity} ${outcome}`);
  assert.deepEqual(await audited('script:start'), ['automation press/start Good', 'automation press/order Good']);
  assert.deepEqual(await audited('mes'), ['api script:start OK']);
});

test('a method is for the keys that are allowed it, with parameters that fit', async () => {
  const outcome = async (...request) => post(...request).then(([status, { error }]) => `${status} ${error}`);
  assert.match(await outcome('start', '{}', ''), /^401/);
  assert.match(await outcome('start', '{}', gateway.apiKey), /^403 .*not allowed the method/);
  assert.match(await outcome('double', '{}'), /^403/);
  assert.match(await outcome('gone', '{}'), /^404/);
  assert.match(await outcome('start', '{"order":"7"}'), /^400 start: parameters\/order must be integer/);
  assert.match(await outcome('start', '{order'), /^400 the body must be/);
  assert.match(await outcome('start', `"${'x'.repeat(600_000)}"`), /^400 .*larger than 512 KiB/);
  assert.match(await outcome('slow', ''), /^504 slow: it did not end within 300ms/);
  const client = createManagementClient({ url: gateway.url, apiKey: secret });
  await assert.rejects(client.send('ReadTags', { paths: ['press/count'] }), { status: 403 });
  await manage('SetApiKeyMethods', { name: 'mes', methods: ['*'] });
  await until('the right', async () => /^404 there is no method/.test(await outcome('double', '{"n":1}')));
  assert.equal((await fetch(`${gateway.url}/api/health`)).status, 200);
  assert.deepEqual(writes, []);
});

test('a call that got no turn has a code of its own, so that its caller may ask again', async () => {
  const { runs } = await stateOf('slow');
  const codes = (await Promise.all(Array.from({ length: 10 }, () => post('slow', '')))).map(([, { code }]) => code);
  assert.deepEqual(new Set(codes), new Set(['TIMEOUT', 'NOT_RUN']));
  assert.equal((await stateOf('slow')).runs - runs, codes.filter((code) => code === 'TIMEOUT').length);
});

test('the OpenAPI document has the methods, with their schemas', async () => {
  const { paths } = await (await fetch(`${gateway.url}/openapi.json`)).json();
  assert.deepEqual(
    Object.keys(paths).filter((path) => path.startsWith('/api/')),
    ['/api/start', '/api/slow'],
  );
  const fits = new Ajv2020().compile(paths['/api/start'].post.requestBody.content['application/json'].schema);
  assert.deepEqual([fits({ order: 1 }), fits({})], [true, false]);
});

test("a write needs the script's role, and a failed one ends those behind it", async () => {
  await assert.rejects(run('await write({ "press/gain": 1, "press/start": 2 });'), /BadUserAccessDenied/);
  await assert.rejects(run('await writeAndWait({ "press/start": 2 }, "press/none", 1);'), /no tag "press\/none"/);
  assert.deepEqual(writes, []);
  assert.equal(
    await run('try { await writeAndWait({}, "press/done", 1, 100); } catch (e) { return e.status; }'),
    'NotReached',
  );
  const large = 'await write("press/total", "18446744073709551615"); return await read("press/total") - 1n;';
  assert.equal(await run(large), '18446744073709551614');
  await assert.rejects(run('await call("run");'), /would call itself/);
  await assert.rejects(run('await call("double");'), /double: parameters must have required property 'n'/);
  await assert.rejects(run('await system("other").call("order");'), /there is no system "other"/);
  await assert.rejects(manage('CallScript', { script: 'wrong' }), /its result must be string/);
  writes.length = 0;
});

test('a trial reads, and writes and sends nothing', async () => {
  const sent = web.requests.length;
  const trial = await manage('TryScript', {
    script: 'start',
    parameters: { order: 3 },
    answers: { 'mes/order': { n: 4 } },
  });
  assert.equal(trial.value.quantity, 8);
  const steps = trial.steps.map(({ action, subject }) => `${action} ${subject}`);
  assert.deepEqual(steps, ['send mes/order', 'write press/order', 'write press/start', 'wait press/done']);
  const { stdout } = await cli(['scripts', 'try', 'press/report', '--trigger', '{"value":9}']);
  assert.match(stdout, /queue +mes\/report .*"lot":"L\/1\?x=2".*"now":9/);
  assert.deepEqual([writes, web.requests.length], [[], sent]);
});

test('a check names line and column', async () => {
  const file = join(gateway.dataDir, 'new.js');
  writeFileSync(file, 'await read("./count");\r\nawait write("./fna", nothing);\r\n');
  const { code, stdout } = await cli(['scripts', 'check', file, '--script', 'press/new']);
  assert.equal(code, 1);
  assert.match(stdout, /^.*new.js:2:13: there is no tag "press\/fna".*\n.*new.js:2:22: "nothing" is not defined.*\n$/);
});

test('an alarm starts its script, and is mailed to the lists that ask for it', async () => {
  plc.set('press', 'heat', 95);
  const { to, header, body } = await until('the mail', () => mail.received[0]);
  assert.deepEqual(to, ['crew@plant.example']);
  assert.match(header('Subject'), /^\[works\] Raised: press\/heat\/high: press\/heat is above/);
  assert.match(body, /Severity: 700\r\n/);
  plc.set('press', 'heat', 20);
  await until('the fan', () => writes.length === 2);
  assert.deepEqual([writes.splice(0), mail.received.length], [['fan 100', 'fan 1'], 1]);
});

test('a refused message is parked, and can be retried or discarded', async () => {
  const mark = web.requests.length;
  const statuses = [503, 422, 422, 200];
  web.answer = () => ({ status: statuses.shift(), body: 'null' });
  const queue = 'system("mes").queue("report", { path: { lot }, body: lot })';
  const ids = await run(`return Promise.all([1, 2, 3].map((lot) => ${queue}));`);
  const seen = () => web.requests.slice(mark).map(({ headers }) => ids.indexOf(headers['idempotency-key']));
  await until('all to be tried', () => seen().length === 4);
  const parked = JSON.parse((await cli(['outbox', 'parked', '--json'])).stdout);
  assert.deepEqual(
    parked.map(({ id, attempts, content }) => [id, attempts, content.body]),
    [
      [ids[0], 2, 1],
      [ids[1], 1, 2],
    ],
  );
  const { http } = (await manage('ListFleet')).find(({ service }) => service === 'automation');
  assert.match(await (await fetch(`http://${http}/metrics`)).text(), /^tagbridge_outbound_parked\{.*"mes".*\} 2$/m);
  assert.deepEqual(await manage('DiscardParkedMessages', { ids: [ids[0]] }), { count: 1 });
  await assert.rejects(manage('RetryParkedMessages', { ids: [ids[0]] }), { code: 'NOT_FOUND' });
  assert.match((await cli(['outbox', 'retry', '--all'])).stdout, /Queued again: 1/);
  await until('an empty outbox', async () =>
    (await manage('ListQueues')).every((row) => row.waiting + row.parked === 0),
  );
  assert.deepEqual(seen(), [0, 0, 1, 2, 1]);
});

test('a script that loops is stopped and logged, and the others go on', async () => {
  plc.set('press', 'gain', 1);
  const line = await until('its log', async () => (await manage('QueryScriptLog', { script: 'spin' })).entries[0]);
  assert.match(line.text, /ran for more than .*suspended for 10s \(press\/gain\)/);
  assert.equal(await run('return call("double", { n: 2 });'), 4);
});

test('a generation changes the scripts; a scope may not, and a missing secret fails it', async () => {
  const changed = plantOf(plc.port, { double: { code: 'return 0;' }, tick: { code: 'log(1);', enabled: false } });
  const apply = async (plant, send = manage) => send('ApplyPlant', { text: JSON.stringify(plant), wait: true });
  await apply(changed);
  assert.equal(await run('return call("double");'), 0);
  assert.equal((await stateOf('tick')).state, 'Disabled');

  const key = await manage('CreateApiKey', { name: 'line', roles: ['Deployment'], scope: { groups: ['line'] } });
  const scoped = createManagementClient({ url: gateway.url, apiKey: key.secret });
  await until('the key', () => scoped.send('WhoAmI'));
  changed.groups.line.devices.press.scripts.cool.roles = ['WriteConfigure'];
  await assert.rejects(
    apply(changed, (...call) => scoped.send(...call)),
    /changes the scripts of press/,
  );
  await assert.rejects(scoped.send('CallScript', { script: 'double' }), { status: 403 });

  changed.systems.mes.auth.bearer.env = 'NOT_SET';
  assert.match(JSON.stringify((await apply(changed)).rollout), /system mes: .*NOT_SET is not set/);
});
