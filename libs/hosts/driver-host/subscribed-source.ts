import type { DriverTag, Subscription } from '../../core/driver-api/driver.ts';
import type { Sample } from '../../core/values/value.ts';
import { readOnce, type Source, type SourceContext } from './source.ts';

/** Follows tags through the protocol's own subscriptions. Each later scan only checks that the device still answers. */
export class SubscribedSource implements Source {
  readonly #context: SourceContext;
  readonly #tags: readonly DriverTag[];
  readonly #intervalMs: number;
  #subscription: Subscription | undefined;
  /** When the device last showed that the subscription is alive, on the monotonic clock. */
  #confirmedAt = Number.NEGATIVE_INFINITY;
  #flushing: NodeJS.Immediate | undefined;
  #stopped = false;

  constructor(context: SourceContext, tags: readonly DriverTag[], intervalMs: number) {
    this.#context = context;
    this.#tags = tags;
    this.#intervalMs = intervalMs;
  }

  async scan(): Promise<void> {
    if (this.#subscription !== undefined) {
      const askedAt = performance.now();
      await this.#context.probe();
      this.#confirmedAt = askedAt;
      return;
    }
    await this.#context.run(async (connection, operation) => {
      if (this.#stopped) return;
      const deliver = (tag: DriverTag, sample: Sample): void => this.#deliver(tag, sample);
      this.#subscription = await connection.subscribe?.(this.#tags, this.#intervalMs, deliver, operation);
      if (this.#stopped) this.stop();
    });
  }

  /**
   * A direct read never goes into the table: if the value changed back before the server sampled it, the
   * subscription would not correct it.
   */
  async read(tags: readonly DriverTag[], since: number): Promise<Sample[]> {
    if (this.#confirmedAt - this.#intervalMs < since) return readOnce(this.#context, tags);
    return tags.map((tag) => this.#context.tags.latest(tag.index));
  }

  stop(): void {
    this.#stopped = true;
    // It fails when the connection has gone, and the subscription with it.
    this.#subscription?.close().catch(() => undefined);
  }

  #deliver({ index }: DriverTag, sample: Sample): void {
    if (this.#stopped) return;
    const { tags } = this.#context;
    tags.setServed(index, tags.serve(index, sample));
    this.#flushing ??= setImmediate(() => {
      this.#flushing = undefined;
      this.#context.flush();
    });
  }
}
