import { deviceOf, type History, type Violation } from '../history.ts';

export function* checkGenerations({ published, end }: History): Generator<Violation> {
  if (end === undefined) return;
  for (const { generation, mark, at } of published) {
    const stored = end.generations.find((each) => each.generation === generation);
    if (stored?.mark === mark) continue;
    const found = stored === undefined ? 'is not listed' : `holds ${stored.mark ?? 'nothing'} in place of ${mark}`;
    yield { property: 'generation lost', at, detail: `generation ${generation} was acknowledged, and ${found}` };
  }
}

/** What has not come back since the last fault. */
export function* missingSinceCalm(history: History): Generator<string> {
  const { plant, calmAt = Infinity, end } = history;
  const fresh = new Set(history.held.filter(({ at }) => at > calmAt).map(({ path, value }) => `${path} ${value}`));
  const isFresh = ({ path, value }) => fresh.has(`${path} ${value}`);
  const proofs = {
    'no new value from a subscription to': history.shown.filter((shown) => shown.from > calmAt && isFresh(shown)),
    'no new value from a read of': history.reads.filter((read) => read.from > calmAt && isFresh(read)),
    'no Good write to': history.writes.filter(({ from, statuses }) => from > calmAt && statuses[0] === 'Good'),
  };
  for (const [lack, list] of Object.entries(proofs)) {
    const have = new Set(list.map(({ client, path }) => `${client} ${deviceOf(path)}`));
    for (const client of plant.clients) {
      const without = plant.devices.filter((device) => !have.has(`${client} ${device}`));
      if (without.length > 0) yield `${client} has ${lack} ${without.join(', ')}`;
    }
  }

  for (const device of history.delivered ? plant.devices : []) {
    const latest = history.delivered.findLast(({ path }) => path === `${device}/clock`);
    if (!(latest && isFresh(latest) && latest.at > calmAt + 1000)) yield `the sink has no new value of ${device}`;
  }

  if (end === undefined) return yield 'no control plane listed the generations';
  const live = end.generations.find((each) => each.live);
  const last = history.published.at(-1);
  if (!(last?.at > calmAt) || live?.generation !== last.generation || live.state !== 'Completed') {
    yield 'no new generation has been rolled out';
  }
  for (const [pod, generation] of Object.entries(end.running)) {
    if (generation !== live?.generation) yield `${pod} runs generation ${generation}, not ${live?.generation}`;
  }
  for (const device of end.unsettled ?? []) yield `${device} is not running on the pod that should have it`;
  for (const device of end.unrecorded ?? []) yield `history has no new value of ${device}`;
  if (end.leaders !== 1) yield `${end.leaders} control planes lead`;
  for (const [device, count] of Object.entries(end.connections)) {
    if (count !== 1) yield `${device} has ${count} connections`;
  }
}

export function* checkRecovery(history: History): Generator<Violation> {
  for (const detail of missingSinceCalm(history)) yield { property: 'no recovery', detail };
  for (const { process, output } of history.crashes) yield { property: 'crash', detail: `${process} ended: ${output}` };
}
