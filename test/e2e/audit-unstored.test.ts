// Pods with no spool, as in Kubernetes, and a NATS that does everything but store audit records.
import assert from 'node:assert/strict';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, test } from 'node:test';
import { connect } from 'nats';
import { post, startAuditedPlant } from '../support/audited-plant.ts';
import { adminKey, startControlPlane } from '../support/control-plane.ts';
import { startNats } from '../support/nats.ts';
import { connectUa } from '../support/opcua-client.ts';
import { startPod } from '../support/pod.ts';
import { openScadaSession, typed } from '../support/scada.ts';
import { waitFor } from '../support/wait.ts';

const code = `return await write('plc/script', parameters.value).then(() => 'Good', (error) => error.status);`;
const { plc, plant, written } = await startAuditedPlant(
  { scripts: { set: { api: true, roles: ['WriteOperate'], timeout: '1m', code } } },
  { alarms: { idle: { expression: 'tag("./opcua") < 1000' } } },
);
const folder = await mkdtemp(join(tmpdir(), 'tagbridge-audit-'));
const plantFile = join(folder, 'plant.json');
await writeFile(plantFile, JSON.stringify(plant));
const nats = await startNats();
const raw = await connect({ servers: nats.url });
const [plane, driver, facade, ...others] = await Promise.all([
  startControlPlane(nats.url, 'control-plane', { flags: ['--plant-file', plantFile] }),
  startPod(nats.url, 'driver', ['--group=line', '--grpc-port=0']),
  startPod(nats.url, 'facade', ['--opcua-port=0']),
  startPod(nats.url, 'alarms'),
  startPod(nats.url, 'automation'),
]);
after(async () => {
  await Promise.all([plane, driver, facade, ...others].map((pod) => pod.stop('SIGKILL')));
  await Promise.all([raw.close(), plc.close(), rm(folder, { recursive: true })]);
  await nats.stop();
});
const fileState = async () => (await plane.manage('GetHealthSummary')).plantFile.state;
const audited = async (query) => (await plane.manage('QueryAudit', query)).entries;

test('no door acknowledges without its record, and then none goes on until NATS stores again', async (t) => {
  await Promise.all([driver, facade, ...others].map((pod) => pod.applied(1)));
  await waitFor('the plant', async () => (await fileState()) === 'InSync', 120_000);
  await waitFor('the alarm', async () => (await plane.manage('ListAlarms')).total === 1);
  const { secret } = await plane.manage('CreateApiKey', { name: 'mes', roles: [], methods: ['set'] });
  const call = (value) => post(`${plane.url}/api/set`, { value }, { 'x-api-key': secret });
  await waitFor('the script', async () => (await (await call(1)).json()) === 'Good');
  const ua = await connectUa(facade.opcuaUrl);
  const grpc = await openScadaSession(driver.grpc, adminKey);
  t.after(() => Promise.all([ua.close(), grpc.close()]));
  await ua.nodeId('plc/opcua');

  const tell = ([{ status, reason }]) => `${status}: ${reason}`;
  const useEachDoor = (value) =>
    Promise.all([
      ua.write('plc/opcua', value, 'uint16'),
      grpc.call('write', { tag: 'plc/grpc', value: typed('int32', value) }).then(({ message }) => message),
      plane.manage('WriteTags', { writes: [{ path: 'plc/management', value }] }).then(tell),
      plane.manage('CommentAlarms', { alarms: ['plc/idle'], comment: `${value}` }).then(tell),
      plane
        .manage('CreateApiKey', { name: `key${value}`, roles: ['Viewer'] })
        .catch((e) => `${e.status}: ${e.message}`),
      call(value).then(async (response) => `${response.status}: ${(await response.json()).error}`),
    ]);

  const { streams } = await raw.jetstreamManager();
  const silent = raw.subscribe('tagbridge.log.audit');
  await streams.update('LOG_audit', { subjects: ['elsewhere'] });
  written.length = 0;
  await writeFile(plantFile, JSON.stringify({ ...plant, plant: 'renamed' }));
  await waitFor('the publish', async () => (await plane.manage('ListGenerations')).length === 2);
  const [overUa, ...taken] = await useEachDoor(2);
  assert.equal(overUa, 'BadTimeout');
  for (const answer of taken)
    assert.match(answer, /^(BadTimeout|504).* carried out.*, but its audit record is not stored/);
  const sent = ['plc/grpc 2', 'plc/management 2', 'plc/opcua 2', 'plc/script 2'];
  assert.deepEqual(written.toSorted(), sent);
  assert.doesNotMatch((await plane.manage('GetHealthSummary')).plantFile.detail, /generation 2/);

  const [againOverUa, ...refused] = await useEachDoor(3);
  assert.equal(againOverUa, 'BadNotConnected');
  for (const answer of refused) assert.match(answer, /(not sent|not run): no audit record could be kept: NATS did not/);
  assert.deepEqual(written.toSorted(), sent);
  assert.match((await facade.status()).warnings.join(), /audit: \d+ audit records are in memory only/);

  silent.unsubscribe();
  await streams.update('LOG_audit', { subjects: ['tagbridge.log.audit'] });
  await waitFor('the records', async () => {
    const writes = (await audited({ action: 'Write' })).filter(({ detail }) => detail.new === 2);
    assert.deepEqual(
      writes.map(({ entity, outcome }) => `${entity} ${outcome}`).sort(),
      sent.map((write) => write.replace('2', 'Good')),
    );
    assert.equal((await audited({ action: 'ApplyPlant', entity: 'generation:2' })).length, 1);
    return (await fileState()) === 'InSync';
  });
  assert.equal(await ua.write('plc/opcua', 4, 'uint16'), 'Good');
  assert.equal((await audited({ entity: 'plc/opcua', limit: 1 }))[0].detail.new, 4);
});

test('a batch of writes is paged record by record, and a huge name is cut', async () => {
  const writes = Array.from({ length: 25 }, (_, value) => ({ path: 'plc/console', value }));
  await plane.manage('WriteTags', { writes });
  const found = [];
  for (let page = { next: undefined }; page.next !== null; found.push(...page.entries)) {
    page = await plane.manage('QueryAudit', { entity: 'plc/console', limit: 7, before: page.next });
  }
  assert.deepEqual(
    found.map(({ detail }) => detail.new),
    writes.map(({ value }) => value).reverse(),
  );
  assert.equal(new Set(found.map(({ sequence }) => sequence)).size, 1);
  assert.equal(new Set(found.map(({ part }) => part)).size, 25);

  assert.equal((await post(`${plane.url}/session`, { name: 'x'.repeat(9000), password: 'p' })).status, 401);
  assert.match((await audited({ action: 'Login', limit: 1 }))[0].user, /^x{200,256}… \(cut from 9000 characters\)$/);
});
