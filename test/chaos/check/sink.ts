// Promise 8 for the sink, as a subscriber sees it who drops repeats by their sequence.
import type { Delivered, History, Violation } from '../history.ts';
import { type Counts, checkKept } from './records.ts';

export function* checkSink(history: History, counts?: Counts): Generator<Violation> {
  if (history.records === undefined || history.delivered === undefined) return;
  const samples: Record<string, Delivered[]> = {};
  const firsts = new Map<string, Delivered>();
  const reached = new Map<string, number>();
  for (const message of history.delivered) {
    const { path, sequence, value, status, arrivedAt: at } = message;
    const first = firsts.get(`${path} ${sequence}`);
    if (first !== undefined) {
      if (first.value === value) continue;
      const detail = `the sink gave ${path} = ${value ?? status} the sequence of ${first.value ?? first.status}`;
      yield { property: 'sequence reused', at, detail };
      continue;
    }
    firsts.set(`${path} ${sequence}`, message);
    // A subscriber that keeps only each tag's highest sequence never sees this one.
    if (sequence < reached.get(path)) continue;
    reached.set(path, sequence);
    samples[path] ??= [];
    samples[path].push(message);
  }
  // A sink cannot take back the Bad sample that it sent while a pod was silent. If nothing is missing, that is right.
  const properties = { wrong: 'wrong delivery', lost: 'delivery lost', needless: 'needless drop' };
  yield* checkKept(history, { name: 'the sink', samples, properties, mayMarkSilence: true }, counts);
}
