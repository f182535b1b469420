import { Status, type StatusCode } from '../../core/values/status.ts';
import { type Sample, sameValue, type TagValue } from '../../core/values/value.ts';

/** The samples of one device's tags, in columns, and which of them changed since `takeChanged`. */
export class SampleTable {
  readonly size: number;
  readonly values: TagValue[];
  readonly statuses: Uint32Array;
  readonly times: Float64Array;
  readonly #reasons = new Map<number, string>();
  readonly #isChanged: Uint8Array;
  #changed: number[] = [];

  constructor(size: number) {
    this.size = size;
    this.values = new Array<TagValue>(size).fill(null);
    this.statuses = new Uint32Array(size).fill(Status.BadWaitingForInitialData);
    this.times = new Float64Array(size).fill(Date.now());
    this.#isChanged = new Uint8Array(size);
  }

  sample(index: number): Sample {
    const status = this.statuses[index] ?? Status.BadConfigurationError;
    const sample = { value: this.values[index] ?? null, status, timeMs: this.times[index] ?? Date.now() };
    const reason = status === Status.Good ? undefined : this.#reasons.get(index);
    return reason === undefined ? sample : { ...sample, reason };
  }

  /** A sample that differs only in its time is no change, and keeps the time that it had. */
  set(index: number, value: TagValue, status: StatusCode, timeMs: number, reason?: string): void {
    const sameStatus = this.statuses[index] === status;
    if (status !== Status.Good || !sameStatus) {
      const sameReason = this.#reasons.get(index) === reason;
      if (sameStatus && sameReason && sameValue(this.values[index] ?? null, value)) return;
      if (reason === undefined) this.#reasons.delete(index);
      else this.#reasons.set(index, reason);
    } else if (sameValue(this.values[index] ?? null, value)) return;
    this.values[index] = value;
    this.statuses[index] = status;
    this.times[index] = timeMs;
    if (this.#isChanged[index] === 1) return;
    this.#isChanged[index] = 1;
    this.#changed.push(index);
  }

  setSample(index: number, sample: Sample): void {
    this.set(index, sample.value, sample.status, sample.timeMs, sample.reason);
  }

  takeChanged(): number[] {
    const changed = this.#changed;
    this.#changed = [];
    for (const index of changed) this.#isChanged[index] = 0;
    return changed;
  }
}
