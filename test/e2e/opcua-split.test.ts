import assert from 'node:assert/strict';
import { test } from 'node:test';
import { coerceNodeId } from 'node-opcua';
import { connectUa } from '../support/opcua-client.ts';
import { startPod } from '../support/pod.ts';
import { startPods } from '../support/pods.ts';
import { waitFor } from '../support/wait.ts';

test('a facade given some namespaces serves those alone, under the same NodeIds', async (t) => {
  const tags = { level: { address: 'holding:0', type: 'uint16' } };
  const plant = await startPods({ a: { namespace: 'east', tags }, b: { namespace: 'west', tags } });
  const flags = ['--opcua-port=0', '--namespaces=west, north'];
  const [facade] = await Promise.all([startPod(plant.nats.url, 'facade', flags), plant.startPod('pod')]);
  t.after(async () => {
    await facade.stop('SIGKILL');
    await plant.stop();
  });
  await facade.applied(1);
  const ua = await connectUa(facade.opcuaUrl);
  plant.plcs.b.set('level', 9);
  await waitFor('the value', async () => (await ua.read(coerceNodeId('ns=3;s=b/level'))).value === 9);
  assert.equal((await ua.read(coerceNodeId('ns=2;s=a/level'))).status, 'BadNodeIdUnknown');
  assert.equal((await facade.status()).opcua.devices, 1);
  await facade.waitForOutput(/the plant has no namespace \\"north\\"/);
  await ua.close();
});
