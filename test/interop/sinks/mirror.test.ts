// What a broker retains of tags that a driver discovers, as they come and go, and after a restore from a backup.
import assert from 'node:assert/strict';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, before, test } from 'node:test';
import mqtt from 'mqtt';
import { startOpcUaSimulator } from '../../../services/driver-opcua/simulator/index.ts';
import { contiguousTags, resolveDevices } from '../../conformance/rig.ts';
import { opcuaSubject } from '../../conformance/subjects/opcua.ts';
import { runCli } from '../../support/cli.ts';
import { startGateway } from '../../support/gateway.ts';
import { waitFor } from '../../support/wait.ts';
import { startMosquitto } from './mosquitto.ts';

const folder = mkdtempSync(join(tmpdir(), 'tagbridge-sink-mirror-'));
const retained = new Map();
let [upstream, broker, subscriber, gateway] = [];

const holds = (tag, value) =>
  waitFor(`${tag} to be ${value}`, () => retained.get(`works/line/${tag}`)?.value === value, 120_000);

function offer(tag, isPresent) {
  upstream.setPresent('line', tag, isPresent);
  upstream.server.engine.addressSpace.rootFolder.objects.server.raiseEvent('GeneralModelChangeEventType', {});
}

before(async () => {
  const devices = resolveDevices(opcuaSubject, { line: { host: 'x', tags: contiguousTags(opcuaSubject, 2) } });
  upstream = await startOpcUaSimulator({ host: '127.0.0.1', port: 0, devices });
  upstream.set('line', 't0', 5);
  upstream.set('line', 't1', 6);
  upstream.setPresent('line', 't1', false);
  broker = await startMosquitto();
  subscriber = await mqtt.connectAsync(broker.url, { keepalive: 0, reconnectPeriod: 0 });
  subscriber.on('message', (topic, payload) =>
    payload.length === 0 ? retained.delete(topic) : retained.set(topic, JSON.parse(payload)),
  );
  await subscriber.subscribeAsync('works/line/#', { qos: 1 });
  const keys = { scan: '100ms', timeout: '20s', modelChangeDebounce: '200ms', mirror: { root: 'ns=1;s=/line' } };
  const groups = { hall: { protocol: 'opcua', devices: { line: { ...opcuaSubject.device(upstream.port), ...keys } } } };
  gateway = await startGateway({
    plant: { plant: 'works', groups, sinks: { uns: { type: 'mqtt', url: broker.url } } },
  });
});

after(async () => {
  await gateway?.stop();
  await subscriber?.endAsync(true);
  await Promise.all([upstream?.close(), broker?.close()]);
  rmSync(folder, { recursive: true, force: true, maxRetries: 10 });
});

test('a discovered tag is sent from when it appears, and cleared when it goes', async () => {
  await holds('t0', 5);
  assert.deepEqual([...retained.keys()], ['works/line/t0']);
  offer('t1', true);
  await holds('t1', 6);
  upstream.set('line', 't1', 7);
  await holds('t1', 7);
  offer('t1', false);
  await waitFor('t1 to be cleared', () => !retained.has('works/line/t1'), 120_000);
});

test('a restored gateway goes on with the present values, under higher sequences', async () => {
  const [file, dataDir] = [join(folder, 'plant.backup'), join(folder, 'data')];
  const saved = await gateway.cli(['backup', file]);
  assert.equal(saved.code, 0, saved.stderr);
  upstream.set('line', 't0', 8);
  await holds('t0', 8);
  const { sequence } = retained.get('works/line/t0');
  await gateway.stop();
  const restored = await runCli(['restore', file, '--data', dataDir]);
  assert.equal(restored.code, 0, restored.stderr);
  upstream.set('line', 't0', 9);
  gateway = await startGateway({ dataDir });
  await holds('t0', 9);
  assert.ok(retained.get('works/line/t0').sequence > sequence);
});
