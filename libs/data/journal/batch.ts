// What a driver pod puts into `journalLog`.
import { promisify } from 'node:util';
import { deflateRaw, inflateRawSync } from 'node:zlib';
import type { Sample } from '../../core/values/value.ts';
import { decodeSamples, encodeSamples } from './sample-codec.ts';

/** One piece of a run: the time during which one pod recorded one device under one claim. */
export interface Part {
  readonly device: string;
  /** The claim's revision. With `sinceMs`, when the run began, it names the run. */
  readonly epoch: number;
  readonly sinceMs: number;
  /** Counts the run's parts from 1, so that the historian sees one that is lost or repeated. */
  readonly number: number;
  /** Up to this time, the run has reported every change. */
  readonly untilMs: number;
  /** Set on the run's last part, which ends with a Bad sample for each tag. */
  readonly last?: boolean | undefined;
  /** Set when the samples are no changes, but what the tags still hold. It mends the history after a loss. */
  readonly restated?: boolean | undefined;
  /** The tag of each sample, by its name within the device. */
  readonly tags: readonly string[];
  readonly samples: readonly Sample[];
}

/** One entry of the log: parts as deflated JSON, in base64. */
export interface Batch {
  readonly packed: string;
}

const deflate = promisify(deflateRaw);

/** Compresses off the event loop. */
export async function packBatch(parts: readonly Part[]): Promise<Batch> {
  const plain = parts.map((part) => ({ ...part, samples: encodeSamples(part.samples).toString('base64') }));
  return { packed: (await deflate(JSON.stringify(plain), { level: 1, chunkSize: 2 ** 18 })).toString('base64') };
}

export function unpackBatch({ packed }: Batch): Part[] {
  const text = inflateRawSync(Buffer.from(packed, 'base64'), { maxOutputLength: 2 ** 26 }).toString();
  const plain = JSON.parse(text) as (Omit<Part, 'samples'> & { samples: string })[];
  return plain.map((part) => ({ ...part, samples: decodeSamples(Buffer.from(part.samples, 'base64')) }));
}
