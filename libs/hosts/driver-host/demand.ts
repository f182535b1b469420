import { demandRepeatMs } from '../../data/frames/claim.ts';

const floorMs = 100;

/** Which `scan: demand` tags consumers want, and how often. A consumer that stops repeating itself is forgotten. */
export class Demands {
  readonly #consumers = new Map<string, { tags: ReadonlyMap<string, number>; expiry: NodeJS.Timeout }>();
  readonly #onChange: () => void;

  constructor(onChange: () => void) {
    this.#onChange = onChange;
  }

  set(consumer: string, tags: ReadonlyMap<string, number>): void {
    const old = this.#consumers.get(consumer);
    clearTimeout(old?.expiry);
    if (tags.size === 0) this.#consumers.delete(consumer);
    else {
      const expiry = setTimeout(() => this.set(consumer, new Map()), 3.5 * demandRepeatMs).unref();
      this.#consumers.set(consumer, { tags, expiry });
    }
    const same = (old?.tags.size ?? 0) === tags.size && [...tags].every(([name, ms]) => old?.tags.get(name) === ms);
    if (!same) this.#onChange();
  }

  /** The fastest interval asked for each tag. */
  intervals(): Map<string, number> {
    const fastest = new Map<string, number>();
    for (const { tags } of this.#consumers.values()) {
      for (const [name, ms] of tags) fastest.set(name, Math.max(floorMs, Math.min(ms, fastest.get(name) ?? ms)));
    }
    return fastest;
  }

  close(): void {
    for (const { expiry } of this.#consumers.values()) clearTimeout(expiry);
    this.#consumers.clear();
  }
}
