// Promise 7: only a lost device blinds a tag.
import { deviceOf, type History, type Span, type Violation } from '../history.ts';
import { losesClient, losesDevice, starvations, untilRecovery } from './excuses.ts';
import { covered, overlapping, without } from './spans.ts';
import { deliveryMs, tenures } from './values.ts';

/** A consumer waits this long for NATS before it fetches frames from their owner. */
const overdueMs = 1300;

/** From the end of the first recovery, which is the gateway's start, to the end of the last. */
export function judgedSpan({ recoveries }: History): Span {
  return { from: recoveries[0]?.to ?? 0, to: recoveries.at(-1)?.to ?? 0 };
}

/** When a device must keep its connection or, with `client`, when that client must see it Good and current. */
export function guardedSpans(history: History, device: string, client?: string): Span[] {
  const drivers = history.plant.drivers[device];
  const excuses = history.faults
    .filter((fault) => losesDevice(fault, device, drivers) || (client !== undefined && losesClient(fault, client)))
    .filter(({ unplanned }) => !unplanned)
    .map((fault) => untilRecovery(history, fault));
  const starved = starvations(history, client === undefined ? drivers : [...drivers, client]);
  return without(judgedSpan(history), [...excuses, ...starved]);
}

function inForce({ faults }: History, at: number) {
  const names = overlapping(faults, at - 5000, at).map(({ kind, target }) => `${kind} ${target}`);
  return names.length === 0 ? 'with no fault' : `under ${names.join(', ')}`;
}

function* checkSubscriber(history: History, client: string, device: string, shown: History['shown'], held) {
  const guarded = guardedSpans(history, device, client);
  const involved = ['checker', client, ...history.plant.drivers[device]];
  const stalls = history.stalls.flatMap(({ process, from, to, starvedMs }) =>
    involved.includes(process) ? [{ from: process === 'checker' ? from : to - starvedMs, to }] : [],
  );
  const limitMs = history.plant.scanMs + overdueMs + deliveryMs;
  for (const [path, spans] of Map.groupBy(shown, ({ path }) => path)) {
    for (const { from, to } of guarded.flatMap((span) => without(span, spans))) {
      const cause = spans.findLast((span) => span.to <= from)?.endedBy ?? 'no value';
      const detail = `${client} had ${cause} for ${path} for ${Math.round(to - from)} ms, ${inForce(history, from)}`;
      yield { property: 'blind', at: from, detail };
    }
    for (const { value, to } of spans) {
      const droppedAt = held.get(`${path} ${value}`)?.to;
      if (!(to - droppedAt > limitMs)) continue;
      const oldMs = covered(guarded, droppedAt, to) - covered(stalls, droppedAt, to);
      if (oldMs <= limitMs) continue;
      const what = `${client} was shown ${path} = ${value} for ${Math.round(to - droppedAt)} ms after the device dropped it`;
      yield { property: 'not current', at: to, detail: `${what}, ${inForce(history, to)}` };
    }
  }
}

export function* checkLive(history: History): Generator<Violation> {
  const held = tenures(history);
  const shown = Map.groupBy(history.shown, ({ client, path }) => `${client} ${deviceOf(path)}`);
  for (const device of history.plant.devices) {
    for (const client of history.plant.clients) {
      yield* checkSubscriber(history, client, device, shown.get(`${client} ${device}`) ?? [], held);
    }
    const guarded = guardedSpans(history, device);
    let newest = 0;
    for (const { connection, at } of history.requests.filter((request) => request.device === device)) {
      if (connection <= newest) continue;
      newest = connection;
      if (overlapping(guarded, at, at).length === 0) continue;
      yield { property: 'reconnected', at, detail: `${device} got connection ${connection}, ${inForce(history, at)}` };
    }
  }
}
