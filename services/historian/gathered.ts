import type { StatusCode } from '../../libs/core/values/status.ts';
import type { Sample, TagValue } from '../../libs/core/values/value.ts';
import { decodeSamples, SampleWriter, sizeOf } from '../../libs/data/journal/sample-codec.ts';
import { earliestMs, indexAt, merge } from './series.ts';
import { type EncodedSamples, erased } from './store.ts';

/** What a sample takes in memory as an object, besides `sizeOf`. */
const objectBytes = 56;

/** An aggregate comes back to one tag for each interval. */
let decoded: { readonly of: Gathered; readonly samples: readonly Sample[] } | undefined;

/** One tag's samples that wait for the next write. Those that come in order, as nearly all do, wait encoded. */
export class Gathered {
  readonly #inOrder = new SampleWriter();
  /** Sorted. One of these replaces an encoded sample of its time. */
  #others: Sample[] | undefined;
  #erases = false;
  #firstMs = 0;
  #latestMs = earliestMs;

  /** Sorted. Later additions leave the list as it is, since a query may be walking it. */
  get samples(): readonly Sample[] {
    if (decoded?.of !== this) {
      const inOrder = decodeSamples(this.#inOrder.bytes);
      decoded = { of: this, samples: this.#others ? [...merge(inOrder, this.#others, false)] : inOrder };
    }
    return decoded.samples;
  }

  get content(): readonly Sample[] | EncodedSamples {
    if (this.#others || this.#erases) return this.samples;
    return { firstMs: this.#firstMs, lastMs: this.#latestMs, count: this.#inOrder.count, bytes: this.#inOrder.bytes };
  }

  /** Gives the bytes that it added. */
  add(value: TagValue, status: StatusCode, timeMs: number): number {
    if (decoded?.of === this) decoded = undefined;
    if (status === erased) this.#erases = true;
    if (timeMs <= this.#latestMs) {
      this.#others ??= [];
      const at = indexAt(this.#others, timeMs);
      this.#others.splice(at, Number(this.#others[at]?.timeMs === timeMs), { value, status, timeMs });
      return sizeOf(value) + objectBytes;
    }
    const { size, count } = this.#inOrder;
    if (count === 0) this.#firstMs = timeMs;
    this.#latestMs = timeMs;
    this.#inOrder.add(value, status, timeMs);
    return this.#inOrder.size - size;
  }
}
