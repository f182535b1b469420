// What may blind a tag or leave a gap in its history. Any other fault, and any other time, may not.
import type { Fault, History, Span } from '../history.ts';
import { overlapping } from './spans.ts';

/** The kinds that take a driver pod or a facade away, or cut a driver pod off. */
const halts = ['kill', 'stop', 'freeze', 'partition'];
/** Without NATS, frames are 1.3 s late before they are fetched, and values Uncertain at 2.7 s. */
const spareMs = 1200;
const windowMs = 3000;
/** For a pod that has lost its lease to get its devices back. */
const aftermathMs = 10_000;

/** Whether a fault takes a device from its pod: one of its link, of a pod that may poll it, or new link settings. */
export function losesDevice({ kind, target }: Pick<Fault, 'kind' | 'target'>, device: string, drivers: string[]) {
  if (target === device || target === 'everything' || kind === 'reconnect') return true;
  return halts.includes(kind) && drivers.includes(target.replace(/ gRPC$/, ''));
}

/** Whether a fault ends a client's subscription. A partition cuts a facade off from NATS alone. */
export function losesClient({ kind, target }: Pick<Fault, 'kind' | 'target'>, client: string) {
  return target === client && halts.includes(kind) && (kind !== 'partition' || client.startsWith('driver'));
}

/** A fault may be felt until the gateway has recovered: a pod that has died gets no device until NATS is back. */
export function untilRecovery({ recoveries }: History, { from }: Span): Span {
  return { from, to: recoveries.find((recovery) => recovery.to > from)?.to ?? Infinity };
}

/**
 * When the machine left these processes too little time, and a while after. What counts is the wait for a core, and
 * not a stall of a process's own making, since a greedy client or a slow disk must cause none. The simulators and
 * clients run in the checker, so each of its stalls counts, and one that nears a device's timeout is enough.
 */
export function starvations({ stalls, plant }: History, processes: string[]): Span[] {
  const own = stalls.filter(({ process }) => process === 'checker' || processes.includes(process));
  const lostMs = ({ process, from, to, starvedMs }) => (process === 'checker' ? to - from : starvedMs);
  return own.flatMap((stall) => {
    const recent = overlapping(own, stall.to - windowMs, stall.to);
    const sums = [...Map.groupBy(recent, ({ process }) => process).values()].map((list) =>
      list.reduce((sum, each) => sum + lostMs(each), 0),
    );
    const timesOut = stall.process === 'checker' && lostMs(stall) > 0.8 * plant.timeoutMs;
    return timesOut || Math.max(...sums) > spareMs ? [{ from: stall.from, to: stall.to + aftermathMs }] : [];
  });
}
