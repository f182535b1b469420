import type { StatusCode } from '../../core/values/status.ts';
import type { TagValue } from '../../core/values/value.ts';
import type { EncodedPart } from './batch.ts';
import { SampleWriter } from './sample-codec.ts';

/** What a part takes as JSON without its samples, at most. */
const headerBytes = 200;
const lagBytes = 18;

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

/** Builds one part. `add` runs for each recorded change, within the scan, so it makes no object. */
export class PartWriter {
  readonly #tags: string[] = [];
  readonly #samples = new SampleWriter();
  #lags: number[] | undefined;
  #nameBytes = 0;

  get count(): number {
    return this.#tags.length;
  }

  /** No less than what the samples take as JSON. */
  get bytes(): number {
    return this.#nameBytes + (this.#samples.size * 4) / 3 + (this.#lags?.length ?? 0) * lagBytes;
  }

  add(tag: TagName, value: TagValue, status: StatusCode, receivedMs: number, lagMs: number): void {
    if (lagMs !== 0) this.#lags ??= this.#tags.map(() => 0);
    this.#lags?.push(lagMs);
    this.#tags.push(tag.name);
    this.#nameBytes += tag.nameBytes;
    this.#samples.add(value, status, receivedMs);
  }

  finish(header: Omit<EncodedPart, 'tags' | 'samples' | 'lags'>): SizedPart {
    const part = { ...header, tags: this.#tags, samples: this.#samples.bytes.toString('base64'), lags: this.#lags };
    return { part, bytes: headerBytes + Buffer.byteLength(header.device) + this.bytes };
  }
}
