// A real plant joins a real centre, and leaves it. The tests follow one another.
import assert from 'node:assert/strict';
import { mkdtemp, readdir, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, before, test } from 'node:test';
import { portOf } from '../../libs/platform/runtime/address.ts';
import { type Centre, startCentre, untilConnected } from '../support/centre.ts';
import { startControlPlane } from '../support/control-plane.ts';
import { type FaultProxy, startFaultProxy } from '../support/fault-proxy.ts';
import { type Gateway, startGateway } from '../support/gateway.ts';
import { startNats } from '../support/nats.ts';
import { descendantsOf } from '../support/processes.ts';
import { waitFor } from '../support/wait.ts';

let folder: string;
let centre: Centre;
let proxy: FaultProxy;
let plant: Gateway;
let address: string;
let firstToken: string;

function startPlant(): Promise<Gateway> {
  const env = { TAGBRIDGE_JOIN_TOKEN: firstToken, TAGBRIDGE_JOIN_ALLOW: 'watch', TAGBRIDGE_JOIN_ADDRESS: address };
  const dataDir = join(folder, 'data');
  return startGateway({ plant: { plant: 'mill', groups: {} }, dataDir, env: { ...env, TMPDIR: folder } });
}

const until = (state: string) =>
  waitFor(`the link to be ${state}`, async () => (await plant.manage('GetCentre')).state === state, 120_000);
const leafOf = () => descendantsOf(plant.up.child.pid).find(({ command }) => command.includes('tagbridge-link-'));
const warnings = async (): Promise<string> => JSON.stringify(await (await fetch(`${plant.url}/api/status`)).json());

before(async () => {
  folder = await mkdtemp(join(tmpdir(), 'tagbridge-'));
  centre = await startCentre({ env: { TAGBRIDGE_SITE_CERTIFICATE_MS: '6000' } });
  proxy = await startFaultProxy(portOf(centre.siteAddress));
  proxy.setMode('reset');
  address = `localhost:${proxy.port}`;
  firstToken = JSON.parse((await centre.cli(['sites', 'add', 'mill', '--json'])).stdout).token;
  plant = await startPlant();
});
after(async () => {
  await Promise.all([centre?.stop(), plant?.stop(), proxy?.close()]);
  await rm(folder, { recursive: true, force: true });
});

test('a plant with a token in its settings starts without its centre, and joins when that answers', async () => {
  await waitFor('a warning', async () => /cannot join with the setting joinToken: cannot reach/.test(await warnings()));
  assert.equal((await plant.manage('GetCentre')).joined, false);
  proxy.setMode('pass');
  await until('linked');
  await untilConnected(centre, 'mill');
  assert.partialDeepStrictEqual(await plant.manage('GetCentre'), { site: 'mill', address, allow: 'watch' });
  assert.doesNotMatch(await warnings(), /cannot join/);
  await waitFor(
    'no key on disk',
    async () => !(await readdir(folder)).some((name) => name.startsWith('tagbridge-link')),
  );
});

test('joining twice, joining a centre, and a name that is taken are refused', async () => {
  const { token } = await centre.manage('CreateSite', { site: 'spare' });
  await assert.rejects(plant.manage('JoinCentre', { token }), /already joined .* "tagbridge leave" first/);
  assert.match((await plant.cli(['join', '--', token.slice(0, 70), token.slice(70)])).stderr, /already joined/);
  await assert.rejects(centre.manage('JoinCentre', { token }), /this is a centre/);
  await assert.rejects(plant.manage('CreateSite', { site: 'other' }), /only a centre has sites/);
  for (const site of ['mill', 'MILL']) await assert.rejects(centre.manage('CreateSite', { site }), /sites token mill/);
  await assert.rejects(centre.manage('CreateSite', { site: 'a.b' }), /letters, digits/);
});

test('certificates renew themselves, and the leaf dials with the new one', async () => {
  const { certificateExpiresAt } = await plant.manage('GetCentre');
  await waitFor('that certificate to expire', () => Date.now() > Date.parse(certificateExpiresAt));
  await waitFor('a renewal', async () => (await plant.manage('GetCentre')).certificateExpiresAt > certificateExpiresAt);
  const { pid } = leafOf();
  proxy.setMode('reset');
  await until('unreachable');
  proxy.setMode('pass');
  await until('linked');
  assert.equal(leafOf().pid, pid);
});

test('a leaf that dies is started again', async () => {
  const { pid } = leafOf();
  process.kill(pid, 'SIGKILL');
  await waitFor('another leaf', () => leafOf().pid !== pid);
  await waitFor('an answer through it', () => centre.manage('GetSiteHealth', { site: 'mill' }), 120_000);
  await until('linked');
});

test('a removed site says so, stops dialling, and joins again with a new token', async () => {
  assert.equal((await centre.cli(['sites', 'remove', 'mill'])).code, 0);
  await until('removed');
  assert.match(await warnings(), /has been removed from the centre/);
  await waitFor('its leaf to end', () => leafOf() === undefined);
  await assert.rejects(plant.manage('JoinCentre', { token: firstToken }), /has been removed/);

  const { token } = await centre.manage('CreateSite', { site: 'mill' });
  const joined = await plant.cli(['join', '-', '--address', address], { input: `${token}\n` });
  assert.match(joined.stdout, /is the site mill .*\nLinked since .*\nThe centre may watch and deploy/);
  assert.equal((await plant.manage('SetCentreRights', { allow: 'write' })).allow, 'write');
  for (const gateway of [plant, centre]) {
    const audit = JSON.stringify(await gateway.manage('QueryAudit'));
    assert.match(audit, /JoinCentre/);
    assert.doesNotMatch(audit + gateway.up.output.stderr, /tbj1_/);
  }
});

test("a new gateway whose token is refused takes up the site's backup", async () => {
  const file = join(folder, 'mill.backup');
  assert.equal((await plant.cli(['backup', file])).code, 0);
  const nats = await startNats();
  const env = { TAGBRIDGE_JOIN_TOKEN: firstToken };
  const spare = await startControlPlane(nats.url, 'spare', { flags: [], env }).catch(async (error) => {
    await nats.stop();
    throw error;
  });
  try {
    await spare.waitForOutput(/cannot join with the setting joinToken/);
    await spare.manage('Restore', { file: await readFile(file, 'base64') });
    assert.partialDeepStrictEqual(await spare.manage('GetCentre'), { joined: true, site: 'mill', allow: 'write' });
  } finally {
    await spare.stop();
    await nats.stop();
  }
});

test('leave works with the centre away, and the token in the settings does not undo it', async () => {
  proxy.setMode('reset');
  assert.match((await plant.cli(['leave'])).stdout, /runs on\.\nThe centre was not told/);
  proxy.setMode('pass');
  await plant.stop();
  plant = await startPlant();
  assert.equal((await plant.manage('GetCentre')).state, 'alone');
  assert.doesNotMatch(await warnings(), /cannot join/);
  assert.equal(leafOf(), undefined);

  const { token } = await centre.manage('CreateSiteToken', { site: 'mill' });
  await plant.manage('JoinCentre', { token });
  assert.deepEqual(await plant.manage('LeaveCentre'), { left: true, site: 'mill', told: true });
  await assert.rejects(plant.manage('JoinCentre', { token }), /used already/);
  assert.equal((await plant.manage('LeaveCentre')).left, false);
});
