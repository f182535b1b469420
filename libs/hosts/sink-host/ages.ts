import type { Ends } from '../../data/sinks/origin.ts';

/** Where the logs ended, and how long ago. Oldest first. */
export type StoredAges = readonly (readonly [agoMs: number, ends: Ends])[];

const mostNotes = 200;

/**
 * Tells how long a backlog has waited without trusting any wall clock: it notes now and then where the logs end.
 * Time in which no sinks service ran does not count.
 */
export class Ages {
  #notes: { readonly at: number; readonly ends: Ends }[];

  constructor(stored: StoredAges = [], now = performance.now()) {
    this.#notes = stored.map(([agoMs, ends]) => ({ at: now - agoMs, ends }));
  }

  get stored(): StoredAges {
    return this.#notes.map(({ at, ends }) => [Math.round(performance.now() - at), ends]);
  }

  /** Gives the ends up to which everything is older than `maxAgeMs`, if there are any. */
  note(ends: Ends, maxAgeMs: number, now = performance.now()): Ends | undefined {
    const latest = this.#notes.at(-1);
    if (latest === undefined || now - latest.at >= maxAgeMs / mostNotes) this.#notes.push({ at: now, ends });
    const expired = this.#notes.findLastIndex(({ at }) => now - at >= maxAgeMs);
    if (expired > 0) this.#notes.splice(0, expired);
    return expired < 0 ? undefined : this.#notes[0]?.ends;
  }

  /** For when nothing waits. */
  clear(): void {
    this.#notes = [];
  }
}
