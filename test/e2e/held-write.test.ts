import assert from 'node:assert/strict';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { test } from 'node:test';
import { portOf } from '../../libs/platform/runtime/address.ts';
import { startPod } from '../support/pod.ts';
import { startPods } from '../support/pods.ts';
import { waitFor } from '../support/wait.ts';

test('a write that the network holds up on its way to the owner is not applied after its timeout', async (t) => {
  const tags = { setpoint: { address: 'holding:0', type: 'uint16', access: 'Operate' } };
  const plant = await startPods({ press: { timeout: '1s', tags } });
  t.after(plant.stop);
  const pod = await startPod(plant.nats.url, 'driver', ['--group=line', '--grpc-port=0', '--advertise=127.0.0.2']);
  t.after(() => pod.stop('SIGKILL'));

  const port = portOf(pod.grpc);
  let held: { bytes: Buffer; deliver(): void }[] | undefined;
  const detour = createServer((caller) => {
    const owner = connect({ host: '127.0.0.1', port }).on('error', () => {});
    owner.pipe(caller.on('error', () => {}));
    caller.on('data', (bytes) => (held ? held.push({ bytes, deliver: () => owner.write(bytes) }) : owner.write(bytes)));
  });
  await once(detour.listen(port, '127.0.0.2'), 'listening');
  t.after(() => detour.close());
  await waitFor('a first write', async () => (await plant.write('press/setpoint', 1)) === 'Good');

  held = [];
  assert.equal(await plant.write('press/setpoint', 2), 'BadTimeout');
  const metrics = `http://127.0.0.1:${portOf(pod.url)}/metrics`;
  const answered = async () => (await (await fetch(metrics)).text()).match(/^tagbridge_device_writes_total.*/gm).join();
  const before = await answered();
  // After a partition TCP sends the oldest segments first: the request comes without the cancellation behind it.
  for (const { deliver } of held.slice(0, held.findIndex(({ bytes }) => bytes.includes('setpoint')) + 1)) deliver();
  await waitFor('the owner to deal with it', async () => (await answered()) !== before);
  assert.equal(plant.plcs.press.writes.includes(2), false);
});
