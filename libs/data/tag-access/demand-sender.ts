import type { Demand } from '../../core/wire/gen/tagbridge/v1/frame.ts';
import { demandRepeatMs } from '../frames/claim.ts';

/** Tags in one message, which must fit NATS's limit with the longest names. */
const tagsPerMessage = 1000;

/** Tells a device's owner, whoever that is, which `scan: demand` tags this process wants. */
export class DemandSender {
  readonly #tell: (demand: Demand) => void;
  readonly #consumer: string;
  readonly #wishes = new Set<{ readonly name: string; readonly intervalMs: number }>();
  #timer: NodeJS.Timeout | undefined;
  #soon = false;
  #parts = 0;

  constructor(consumer: string, tell: (demand: Demand) => void) {
    this.#tell = tell;
    this.#consumer = consumer;
  }

  add(name: string, intervalMs: number): () => void {
    const wish = { name, intervalMs: Math.min(Math.max(Math.round(intervalMs) || 0, 0), 2 ** 31 - 1) };
    this.#wishes.add(wish);
    this.#sendSoon();
    return () => {
      if (this.#wishes.delete(wish)) this.#sendSoon();
    };
  }

  /** A new owner has heard nothing yet. */
  repeat(): void {
    if (this.#wishes.size > 0) this.#sendSoon();
  }

  close(): void {
    this.repeat();
    this.#wishes.clear();
  }

  #sendSoon(): void {
    if (this.#soon) return;
    this.#soon = true;
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#send()).unref();
  }

  #send(): void {
    this.#soon = false;
    const fastest = new Map<string, number>();
    for (const { name, intervalMs } of this.#wishes) {
      fastest.set(name, Math.min(intervalMs, fastest.get(name) ?? intervalMs));
    }
    const all = [...fastest].map(([name, intervalMs]) => ({ name, intervalMs }));
    const parts = Math.ceil(all.length / tagsPerMessage);
    for (let part = 0; part < Math.max(parts, this.#parts); part++) {
      const tags = all.slice(part * tagsPerMessage, (part + 1) * tagsPerMessage);
      this.#tell({ consumer: `${this.#consumer}.${part}`, tags });
    }
    this.#parts = parts;
    if (parts > 0) this.#timer = setTimeout(() => this.#send(), demandRepeatMs).unref();
  }
}
