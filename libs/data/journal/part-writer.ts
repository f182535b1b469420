import type { StatusCode } from '../../core/values/status.ts';
import type { TagValue } from '../../core/values/value.ts';
import type { EncodedPart } from './batch.ts';
import { SampleWriter } from './sample-codec.ts';

/** What a part takes as JSON without its samples, at most. */
const headerBytes = 240;
const lagBytes = 18;
const markBytes = 2;
const scanBytes = 7;

export interface TagName {
  readonly name: string;
  /** What it takes in a list, as JSON. */
  readonly nameBytes: number;
}

export function tagNameOf(name: string): TagName {
  return { name, nameBytes: Buffer.byteLength(JSON.stringify(name)) + 1 };
}

export interface SizedPart {
  readonly part: EncodedPart;
  readonly bytes: number;
}

/**
 * Builds one part after another. `add` runs for each change, within the scan, so it makes no object. It keeps its memory
 * between parts: V8 answers large buffers that come and go by marking the whole heap.
 */
export class PartWriter {
  /** The list of the part before, for as long as this part has the same tags. */
  #tags: string[] = [];
  #isOwnList = true;
  readonly #samples = new SampleWriter();
  #lags: number[] | undefined;
  #marks: number | number[] = 0;
  #scans: number[] | undefined;
  #listBytes = 0;

  get count(): number {
    return this.#samples.count;
  }

  /** No less than what the samples take as JSON. */
  get bytes(): number {
    return this.#listBytes + (this.#samples.size * 4) / 3 + (this.#lags?.length ?? 0) * lagBytes;
  }

  add(tag: TagName, value: TagValue, status: StatusCode, receivedMs: number, lagMs: number, mark = 0): void {
    if (lagMs !== 0) this.#lags ??= new Array<number>(this.count).fill(0);
    this.#lags?.push(lagMs);
    if (mark !== this.#marks) this.#mark(mark);
    if (!this.#isOwnList && this.#tags[this.count] !== tag.name) {
      this.#tags = this.#tags.slice(0, this.count);
      this.#isOwnList = true;
    }
    if (this.#isOwnList) this.#tags.push(tag.name);
    this.#listBytes += tag.nameBytes;
    this.#samples.add(value, status, receivedMs);
  }

  /** What is added from now on is of another scan. */
  endScan(): void {
    if ((this.#scans?.at(-1) ?? 0) === this.count) return;
    this.#scans ??= [];
    this.#scans.push(this.count);
    this.#listBytes += scanBytes;
  }

  finish(header: Omit<EncodedPart, 'tags' | 'samples' | 'lags' | 'marks' | 'scans'>): SizedPart {
    const scans = this.#scans?.filter((place) => place < this.count);
    const part = {
      ...header,
      tags: this.#tags.length === this.count ? this.#tags : this.#tags.slice(0, this.count),
      samples: this.#samples.bytes.toString('base64'),
      lags: this.#lags,
      marks: this.#marks || undefined,
      scans: scans?.length ? scans : undefined,
    };
    const bytes = headerBytes + Buffer.byteLength(header.device) + this.bytes;
    this.#samples.clear();
    this.#lags = this.#scans = undefined;
    this.#marks = this.#listBytes = 0;
    this.#isOwnList = false;
    return { part, bytes };
  }

  #mark(mark: number): void {
    const marks = this.#marks;
    if (this.count === 0) this.#marks = mark;
    else if (typeof marks === 'number') {
      this.#marks = [...new Array<number>(this.count).fill(marks), mark];
      this.#listBytes += (this.count + 1) * markBytes;
    } else {
      marks.push(mark);
      this.#listBytes += markBytes;
    }
  }
}
