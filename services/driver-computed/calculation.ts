import type { DriverTag, PlantTags, Subscription } from '../../libs/core/driver-api/driver.ts';
import type { Sample } from '../../libs/core/values/value.ts';
import { inputPath } from '../../libs/platform/sandbox/expression.ts';
import type { Sandbox } from '../../libs/platform/sandbox/sandbox.ts';
import type { ComputedPoint } from './definition.ts';
import { fitResult } from './result.ts';

type Tag = DriverTag<ComputedPoint>;

export interface CalculationOptions {
  readonly device: string;
  readonly tags: readonly Tag[];
  readonly intervalMs: number;
  readonly plant: PlantTags;
  readonly sandbox: Sandbox;
  deliver(tag: Tag, sample: Sample): void;
  failed(error: Error): void;
}

/** Keeps computed tags of one scan interval in step with their inputs. */
export class Calculation implements Subscription {
  /** Resolves once each tag has been delivered. */
  readonly started: Promise<void>;
  readonly results = new Map<number, Sample>();
  readonly #options: CalculationOptions;
  readonly #readers = new Map<string, Tag[]>();
  /** Undefined for a tag that the plant does not have. */
  readonly #inputs = new Map<string, Sample | undefined>();
  readonly #due: Set<Tag>;
  readonly #suspended = new Set<Tag>();
  readonly #timer: NodeJS.Timeout;
  #subscription: { close(): void } | undefined;
  #working = true;
  #closed = false;

  constructor(options: CalculationOptions) {
    const { tags, intervalMs } = options;
    this.#options = options;
    this.#due = new Set(tags);
    for (const tag of tags) {
      for (const path of this.#pathsOf(tag)) {
        const readers = this.#readers.get(path) ?? [];
        this.#readers.set(path, readers);
        readers.push(tag);
      }
    }
    const timed = tags.filter(({ point }) => point.timed);
    this.#timer = setInterval(() => this.#schedule([...timed, ...this.#suspended]), intervalMs);
    this.started = this.#start().catch(options.failed);
  }

  async close(): Promise<void> {
    this.#closed = true;
    clearInterval(this.#timer);
    this.#subscription?.close();
  }

  async #start(): Promise<void> {
    const { plant, intervalMs } = this.#options;
    this.#subscription = await plant.subscribe([...this.#readers.keys()], intervalMs, (path, given, config) => {
      const sample = config && given;
      const sameQuality = this.#inputs.get(path)?.status === sample?.status;
      this.#inputs.set(path, sample);
      // A timer paces values. A change of quality never waits for it.
      this.#schedule(this.#readers.get(path)?.filter(({ point }) => !point.timed || !sameQuality) ?? []);
    });
    if (this.#closed) this.#subscription.close();
    await this.#work();
  }

  #schedule(tags: readonly Tag[]): void {
    for (const tag of tags) this.#due.add(tag);
    if (this.#working || this.#due.size === 0) return;
    this.#working = true;
    // After the rest of the frame, so that inputs that changed in one scan are seen together.
    queueMicrotask(() => this.#work().catch(this.#options.failed));
  }

  /** A tag that falls due again goes to the back, so that a fast input cannot starve the others. */
  async #work(): Promise<void> {
    const { sandbox, deliver, device } = this.#options;
    for (const tag of this.#due) {
      this.#due.delete(tag);
      const { expression } = tag.point;
      const inputs = this.#pathsOf(tag).map((path) => this.#inputs.get(path));
      const owner = `${device}/${tag.index}`;
      const result = fitResult(await sandbox.evaluate(expression, inputs, owner), tag);
      if (this.#closed) return;
      if (sandbox.isSuspended(expression, owner)) this.#suspended.add(tag);
      else this.#suspended.delete(tag);
      this.results.set(tag.index, result);
      deliver(tag, result);
    }
    this.#working = false;
  }

  #pathsOf({ point }: Tag): string[] {
    return point.expression.inputs.map((input) => inputPath(input, this.#options.device));
  }
}
