import { heartbeatAfterChangesMs, silenceMs } from '../frames/frame-codec.ts';

/** What an owner's silence means as it grows: something should have come; values are Uncertain; values are Bad. */
export type SilenceStage = 'overdue' | 'doubted' | 'given up';

const stages: readonly (readonly [SilenceStage, number])[] = [
  ['overdue', heartbeatAfterChangesMs + 200],
  ['doubted', silenceMs],
  ['given up', 10_000],
];

/** Times the silence of a device's owner, from when its last word was sent. */
export class Silence {
  readonly #reached: (stage: SilenceStage) => void;
  #heardAt = performance.now();
  #passed = 0;
  #timer: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(reached: (stage: SilenceStage) => void) {
    this.#reached = reached;
    this.#wait();
  }

  /** True to the millisecond, whatever the timer has noticed. */
  get trusted(): boolean {
    return performance.now() - this.#heardAt < silenceMs;
  }

  /** Whether `doubted` has been announced, and nothing heard since. */
  get doubted(): boolean {
    return this.#passed > 1;
  }

  heard(sentAt: number): void {
    this.#heardAt = Math.max(this.#heardAt, sentAt);
    if (this.#passed === 0) return;
    this.#passed = 0;
    this.#wait();
  }

  close(): void {
    this.#closed = true;
    clearTimeout(this.#timer);
  }

  #leftMs(): number {
    return this.#heardAt + (stages[this.#passed]?.[1] ?? Number.POSITIVE_INFINITY) - performance.now();
  }

  #wait(): void {
    clearTimeout(this.#timer);
    if (this.#closed || this.#passed === stages.length) return;
    // After a stall of this process, timers run before sockets are read: the owner's word may be waiting.
    this.#timer = setTimeout(() => setImmediate(() => this.#look()), Math.max(0, this.#leftMs()));
  }

  #look(): void {
    while (!this.#closed && this.#leftMs() <= 0) this.#reached(stages[this.#passed++]?.[0] ?? 'given up');
    this.#wait();
  }
}
