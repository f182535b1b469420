// What every target must hold, whatever happened on the way.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { waitFor } from '../../support/wait.ts';
import { patienceMs, type Rig } from './conformance-rig.ts';
import type { Received } from './subject.ts';

type Running = Rig['running'][number];

const isSelected = ({ path }) => !path.endsWith('/private');
const nameOf = ({ path, value }) => `${path}=${value}`;

/** Resolves to all that the target has, once `check` passes on that. */
export function untilReceived({ name, target }: Running, what: string, check: (all: readonly Received[]) => void) {
  const look = async () => {
    await sleep(200);
    const all = await target.received();
    check(all);
    return all;
  };
  return waitFor(`${name} to ${what}`, look, patienceMs);
}

/** The times that history has for each value, which it took from the journal by a way of its own. */
async function recordedTimes({ gateway, written }: Rig) {
  const changes = [...written.values()].flat().filter(isSelected);
  const ever = { from: '2020-01-01T00:00:00Z', to: '2200-01-01T00:00:00Z', limit: 10_000 };
  return waitFor('history to have every change', async () => {
    const times = new Map<string, number[]>();
    for (const path of new Set(changes.map(({ path }) => path))) {
      const { samples } = await gateway.manage('ReadHistory', { path, ...ever });
      for (const [change, list] of Map.groupBy(samples, ({ value }) => nameOf({ path, value })))
        times.set(
          change,
          list.map(({ time }) => Date.parse(time)),
        );
    }
    return changes.every((change) => times.has(nameOf(change))) && times;
  });
}

async function checkTarget(rig: Rig, subject: Running, times: Map<string, number[]>) {
  const { name, exactlyOnce } = subject;
  const wanted = [...rig.written.values()].flat().filter(isSelected);
  const all = await untilReceived(subject, 'have every change', (received) => {
    const got = new Set(received.filter(({ isNotice }) => !isNotice).map(nameOf));
    assert.deepEqual(
      wanted.map(nameOf).filter((change) => !got.has(change)),
      [],
    );
  });
  assert.ok(all.every(isSelected), `${name} got a tag that it does not select`);

  // What a reader does that deduplicates: it takes the first of each path and sequence.
  const firsts = new Map<string, Received>();
  for (const each of all.filter(({ isNotice }) => !isNotice)) {
    assert.ok(Number.isSafeInteger(each.sequence), `${name}: ${nameOf(each)} has no sequence`);
    const key = `${each.path} ${each.sequence}`;
    assert.ok(!(exactlyOnce && firsts.has(key)), `${name} holds ${nameOf(each)} twice`);
    if (firsts.has(key)) assert.deepEqual(each, firsts.get(key), `${name}: two changes have one sequence`);
    else firsts.set(key, each);
  }
  for (const [device, changes] of rig.written) {
    const expected = changes.filter(isSelected).map(nameOf);
    const ofDevice = [...firsts.values()].filter(({ path }) => path.startsWith(`${device}/`));
    const sequences = ofDevice.map(({ sequence }) => sequence);
    assert.deepEqual(
      sequences,
      sequences.toSorted((a, b) => a - b),
      `${name}: the sequence of ${device} fell`,
    );
    const taken = ofDevice.filter((each) => expected.includes(nameOf(each)));
    assert.deepEqual([...new Set(taken.map(nameOf))], expected, `${name}: the changes of ${device}, in order`);
    // A value that the device still holds after an outage is a change again, at a later time.
    for (const [change, list] of Map.groupBy(taken, nameOf)) {
      const recorded = times.get(change).map((timeMs) => ['Good', timeMs]);
      const got = list.map(({ status, timeMs }) => [status, timeMs]);
      assert.deepEqual(got, recorded.slice(0, got.length), `${name}: the times of ${change}`);
    }
  }
}

/** Every change so far is at every target: in order for its device, with its own time, and told from its repeats. */
export async function checkDelivery(rig: Rig) {
  const times = await recordedTimes(rig);
  await Promise.all(rig.running.map((subject) => checkTarget(rig, subject, times)));
  await rig.untilRows('be connected, with nothing dropped', ({ connected, dropped }) => connected && dropped === 0);
}
