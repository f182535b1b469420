// The journal's cursor among the store's notes. Earlier releases read `samplesRead` and `runs` too.
import type { Cursor } from '../../libs/data/journal/consumer.ts';
import type { Run } from '../../libs/data/journal/runs.ts';
import type { Changes, HistoryStore } from './store.ts';

export function notesOf({ position, runs }: Cursor): Changes['notes'] {
  return {
    samplesRead: position ?? null,
    runs: runs.map(([device, all]) => [device, all.at(-1)]),
    formerRuns: runs.flatMap(([device, all]) => (all.length > 1 ? [[device, all.slice(0, -1)]] : [])),
  };
}

export function cursorIn(store: HistoryStore): Cursor {
  const former = new Map(store.note<[string, Run[]][]>('formerRuns'));
  const latest = store.note<[string, Run][]>('runs') ?? [];
  return {
    position: store.note<Cursor['position'] | null>('samplesRead') ?? undefined,
    runs: latest.map(([device, run]) => [device, [...(former.get(device) ?? []), run]]),
  };
}
