import assert from 'node:assert/strict';
import { startSplitPlant } from '../support/pods.ts';
import { waitFor } from '../support/wait.ts';

export const tags = {
  level: { address: 'holding:0', type: 'uint16' },
  setpoint: { address: 'holding:1', type: 'uint16', access: 'Operate' },
};
export const names = ['a', 'b', 'c', 'd', 'e', 'f'];

/** Two pods that both have devices. `connections.most` is the most that any device ever had at once. */
export async function startPair(
  t,
  { startBus = undefined, keys = {}, startPod = (plant, name) => plant.startPod(name) } = {},
) {
  const { plant, split } = await startSplitPlant(
    Object.fromEntries(names.map((name) => [name, { tags, ...keys }])),
    startBus,
  );
  t.after(plant.stop);
  const connections = { most: 0 };
  for (const { proxy } of Object.values(plant.plcs)) {
    proxy.everyReply((reply, wire) => {
      connections.most = Math.max(connections.most, proxy.openConnections());
      return wire.send(reply);
    });
  }
  await Promise.all([startPod(plant, 'one'), startPod(plant, 'two')]);
  const owners = () => Promise.all(names.map(async (name) => (await plant.claimOf(name))?.value.instance));
  await waitFor('each pod to have its share', async () => {
    assert.deepEqual(await owners(), split);
    return true;
  });
  const watches = await Promise.all(names.map((name) => plant.watch(`${name}/level`)));
  let value = 0;
  /** Changes every device, and gives the time at which the last showed it. */
  async function allShowAChange() {
    value++;
    for (const plc of Object.values(plant.plcs)) plc.set('level', value);
    const samples = await Promise.all(watches.map((watch) => watch.until('Good', value)));
    return Math.max(...samples.map(({ at }) => at));
  }
  await allShowAChange();
  const ofPod = (instance) => names.filter((_, at) => split[at] === instance);
  /** Gives the function that lists each status that any device has shown since. */
  function markStatuses() {
    const marks = watches.map(({ seen }) => seen.length);
    return () => [...new Set(watches.flatMap(({ seen }, at) => seen.slice(marks[at]).map(({ status }) => status)))];
  }
  /** How often each device was connected to. */
  const connects = () => names.map((name) => plant.plcs[name].proxy.seen.connections.length);
  const untilWritten = (name, value) =>
    waitFor('a write', async () => (await plant.write(`${name}/setpoint`, value)) === 'Good', 60_000);
  return { ...plant, markStatuses, connects, untilWritten, connections, owners, ofPod, watches, allShowAChange };
}

export function within(t, what, tookMs, limitMs) {
  t.diagnostic(`${what}: ${Math.round(tookMs)} ms`);
  assert.ok(tookMs <= limitMs, `${what} took ${Math.round(tookMs)} ms`);
}
