// One data folder under a wrong clock. NATS and OpenSSL have that clock too; the clients have the right one.
import assert from 'node:assert/strict';
import { createPrivateKey, X509Certificate } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { request } from 'node:https';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { resolvePlant } from '../../libs/plant/loader/load.ts';
import { leaseMs } from '../../libs/platform/bus/layout.ts';
import { isLasting, redate } from '../../libs/platform/tls/lasting.ts';
import { protocols } from '../../services/cli/protocols.ts';
import { certificateOptions } from '../../services/cli/ua/client-certificates.ts';
import { startModbusSimulator } from '../../services/driver-modbus/simulator/index.ts';
import { startGateway } from '../support/gateway.ts';
import { historyPlant } from '../support/history-plant.ts';
import { connectUa } from '../support/opcua-client.ts';
import { descendantsOf, freeze } from '../support/processes.ts';
import { waitFor } from '../support/wait.ts';
import { createWrongClock, in1970, tenYearsMs } from '../support/wrong-clock.ts';

const profile = 'Basic256Sha256-SignAndEncrypt';
const dataDir = mkdtempSync(join(tmpdir(), 'tagbridge-clock-'));
const clock = createWrongClock(in1970());
const plc = await startModbusSimulator({ host: '127.0.0.1', port: 0, ...resolvePlant(historyPlant(1), protocols) });
const plantWith = (history) =>
  historyPlant(plc.port, { top: { history, opcua: { profiles: [profile], anonymous: 'read' } } });
const env = { ...clock.env, TAGBRIDGE_HISTORY_FLUSH_MS: '500', TAGBRIDGE_OPCUA_AUTO_ACCEPT: 'true' };
const start = () => startGateway({ plant: plantWith({ maxAge: '30d' }), dataDir, args: ['--tls'], env });
const pem = (name) => readFileSync(join(dataDir, 'tls', name), 'utf8');

let gateway = await start();
let ua = await connectUa(gateway.opcuaUrl, { profile });
let level = await ua.subscribe('plc/level');
after(async () => {
  await ua.close();
  await Promise.all([gateway.stop(), plc.close()]);
  clock.close();
  rmSync(dataDir, { recursive: true });
});

const ever = { from: '1970-01-01T00:00:00Z', to: '2200-01-01T00:00:00Z' };
const today = () => ({
  from: new Date(Date.now() - 3.6e6).toISOString(),
  to: new Date(Date.now() + 3.6e6).toISOString(),
});
const recorded = async (range = ever) =>
  (await gateway.manage('ReadHistory', { path: 'plc/level', ...range })).samples.map(({ value }) => value);
const logged = async (command, range = ever) => (await gateway.manage(command, { ...range, limit: 1000 })).entries;
const allLogged = () => Promise.all(['QueryAudit', 'QueryEvents', 'QueryAlarms'].map((command) => logged(command)));
const problems = async () => (await gateway.manage('GetHealthSummary')).problems.join('\n');
const untilHealthy = () => waitFor('health', async () => assert.equal(await problems(), '') ?? true);
const untilProblem = (pattern) => waitFor(`${pattern}`, async () => assert.match(await problems(), pattern) ?? true);
const natsPid = () => descendantsOf(gateway.up.child.pid).find(({ command }) => command.includes('nats-server')).pid;

async function untilLive(value) {
  plc.set('plc', 'level', value);
  await waitFor(
    `the subscriber to see ${value}`,
    () => level.latest()?.value === value && level.latest().status === 'Good',
  );
}

async function untilRecorded(value, range) {
  await untilLive(value);
  await waitFor(`${value} in history`, async () => assert.ok((await recorded(range)).includes(value)) ?? true);
}

function call(path, { method = 'GET', headers = {}, body = undefined } = {}) {
  return new Promise((resolve, reject) => {
    const sent = request(gateway.url + path, { method, headers, ca: pem('ca.crt') }, async (response) =>
      resolve({ headers: response.headers, text: Buffer.concat(await response.toArray()).toString() }),
    );
    sent.on('error', reject).end(body && JSON.stringify(body));
  });
}

test('a first start in 1970 is reported, and all is there and valid once the clock is set', async () => {
  await untilProblem(/clock: it shows 1970-01-01\. Set the clock/);
  await gateway.up.waitForLog(/the clock is wrong: it shows 1970-01-01/);
  assert.match((await call('/metrics')).text, /^tagbridge_warning\{name="clock"\} 1$/m);
  assert.match((await gateway.cli(['clock', 'confirm'])).stderr, /the clock cannot be right/);
  await untilRecorded(101);
  await waitFor('the alarm', async () => (await logged('QueryAlarms')).length > 0);
  const [shelved] = await gateway.manage('ShelveAlarms', { alarms: ['plc/level/high'], durationMs: 3.6e6 });
  assert.equal(shelved.status, 'Good');
  const audited = await logged('QueryAudit');

  // The step may end the alarms service's lease, and the shelving must outlast that. A freeze makes sure of it.
  const { pid } = (await gateway.manage('ListFleet')).find(({ service }) => service === 'alarms');
  clock.set(0);
  freeze(pid);
  await sleep(leaseMs);
  process.kill(pid, 'SIGCONT');
  await untilHealthy();
  await untilRecorded(102, today());
  await waitFor('the next term to take an acknowledgement', async () => {
    const [{ status }] = await gateway.manage('AcknowledgeAlarms', { alarms: ['plc/level/high'] });
    return status === 'Good' || status === 'BadConditionBranchAlreadyAcked';
  });
  const { shelving, unshelveAt } = await waitFor('its event', async () => (await logged('QueryAlarms', today()))[0]);
  assert.equal(shelving, 'TimedShelved');
  assert.ok(Math.abs(Date.parse(unshelveAt) - Date.now() - 3.6e6) < 300_000, unshelveAt);
  assert.deepEqual(await logged('QueryAudit', { to: '1971-01-01T00:00:00Z' }), audited);
  const { validFromDate, validToDate } = new X509Certificate(ua.session.serverCertificate);
  assert.ok(validFromDate < new Date() && validToDate > new Date(Date.now() + tenYearsMs));
});

test('steps of the clock, for all or for one process, end no subscription and no login', async () => {
  const { path } = await gateway.manage('CreateLoginLink');
  const own = { origin: gateway.url, 'content-type': 'application/json' };
  const login = await call('/session', { method: 'POST', headers: own, body: { link: path.split('=')[1] } });
  const cookie = login.headers['set-cookie'][0].split(';')[0];
  const seen = level.readings.length;
  let value = 110;
  async function goesOn() {
    await untilLive(++value);
    assert.match((await call('/session', { headers: { cookie } })).text, /"csrfToken":"/);
    const rows = [...(await gateway.manage('ListFleet')), ...(await gateway.manage('ListHosts'))];
    assert.deepEqual(
      rows.filter(({ stale }) => stale),
      [],
    );
  }

  for (const [offsetMs, pattern] of [
    [tenYearsMs, /was expected/],
    [in1970(), /shows 1970/],
  ]) {
    clock.set(offsetMs);
    await untilProblem(pattern);
    await goesOn();
    await untilRecorded(++value);
  }
  clock.set(0);
  const { instance, pid } = (await gateway.manage('ListFleet')).find(({ service }) => service === 'driver');
  for (const each of [pid, natsPid()]) {
    await untilHealthy();
    clock.setFor(each, tenYearsMs);
    await untilProblem(new RegExp(`NATS's clock is over a minute from that of .*${instance}`));
    await goesOn();
    clock.setFor(each, 0);
  }
  await untilHealthy();
  await untilRecorded(++value, today());
  assert.deepEqual(
    level.readings.slice(seen).filter(({ status }) => status !== 'Good'),
    [],
  );
});

test('a start ten years ahead deletes and replaces nothing, and lets in the clients that it knew', async () => {
  const identity = () => [pem('ca.crt'), pem('tls.crt'), ua.session.serverCertificate];
  const [logs, samples, certificates] = [await allLogged(), await recorded(), identity()];
  await ua.close();
  await gateway.stop();
  clock.set(tenYearsMs);
  gateway = await start();
  ua = await connectUa(gateway.opcuaUrl, { profile, pkiDir: await shortLivedClient() });
  level = await ua.subscribe('plc/level');
  await untilProblem(/was expected\. Set the clock or, if it is right, run "tagbridge clock confirm"/);
  await untilRecorded(130);

  assert.deepEqual(identity(), certificates);
  for (const [at, log] of (await allLogged()).entries()) assert.deepEqual(log.slice(-logs[at].length), logs[at]);
  const now = await recorded();
  assert.deepEqual(
    samples.filter((value) => !now.includes(value)),
    [],
  );
});

/** A client whose certificate ends in a year. */
async function shortLivedClient() {
  const pkiDir = join(dataDir, 'client');
  await certificateOptions({ pkiDir, profile });
  const file = join(pkiDir, 'own/certs/client_certificate.pem');
  const key = createPrivateKey(readFileSync(join(pkiDir, 'own/private/private_key.pem')));
  const validity = { notBefore: new Date(Date.now() - 864e5), notAfter: new Date(Date.now() + tenYearsMs / 10) };
  const made = new X509Certificate(readFileSync(file));
  assert.ok(isLasting(made));
  writeFileSync(file, (await redate(made, key, validity)).toString());
  return pkiDir;
}

test('once the jump is confirmed, what came before it is too old, and what came after is not', async () => {
  const ahead = { from: new Date(Date.now() + tenYearsMs - 3.6e6).toISOString() };
  const [{ sequence: newest }] = await logged('QueryEvents');
  assert.match((await gateway.cli(['clock', 'confirm'])).stdout, /is trusted\. Earlier records are 3652 days older/);
  await untilHealthy();
  await waitFor('old records to go', async () => (await logged('QueryAudit', today())).length === 0);
  assert.ok((await logged('QueryEvents', ahead)).some(({ sequence }) => sequence === newest));
  assert.equal((await logged('QueryAudit', ahead))[0].action, 'ConfirmClock');
  await gateway.manage('ApplyPlant', { text: JSON.stringify(plantWith({ maxAge: '31d' })), wait: true });
  // The driver may have recorded that value again when the clock stepped ahead, and that sample is young.
  await waitFor('old samples to go', async () => !(await recorded(today())).includes(102));
  assert.ok((await recorded()).includes(130));
});
