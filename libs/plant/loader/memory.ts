import { getHeapStatistics } from 'node:v8';
import type { Path, Problems } from './problems.ts';

const mebibyte = 2 ** 20;

/** Heap bytes that loading takes at its peak, as measured on Node 24. */
export const heapCost = { yamlValue: 220, templateEntry: 400, tag: 300 } as const;

/** Refuses a plant that is within the limits but too large for this process, which V8 would answer by aborting. */
export class MemoryBudget {
  readonly #problems: Problems;
  readonly #bytes: number;
  #spent = 0;

  constructor(problems: Problems) {
    const limit = getHeapStatistics().heap_size_limit;
    // The limit includes the young generation, of up to 192 MiB, where nothing stays.
    this.#bytes = Math.max(limit - 192 * mebibyte, limit / 4);
    this.#problems = problems;
  }

  spend(bytes: number, path: Path): void {
    this.#spent += bytes;
    if (this.#spent <= this.#bytes) return;
    const mend = `set NODE_OPTIONS=--max-old-space-size=${Math.ceil((2 * this.#spent) / mebibyte)}`;
    const heap = Math.round(this.#bytes / mebibyte);
    this.#problems.stop(path, `the plant needs more than this process's ${heap} MiB of heap: ${mend}`);
  }

  /** Counts what ends a key or a value, which is near enough without parsing. */
  spendOnText(text: string): void {
    if (text.length * heapCost.yamlValue <= this.#bytes) return;
    const ending = /[^\s,](?:,|[ \t]*[\r\n])|:[ \t]|":/g;
    let values = 0;
    while (ending.test(text)) values++;
    this.spend(values * heapCost.yamlValue, []);
  }
}
