// What a driver pod puts into `journalLog`. Pods of two releases meet during an upgrade, so a field is only ever added.
import { promisify } from 'node:util';
import { deflateRaw, deflateRawSync, inflateRawSync } from 'node:zlib';
import type { Sample } from '../../core/values/value.ts';
import { packNames, unpackNames } from './name-lists.ts';
import { decodeSamples } from './sample-codec.ts';

/** One piece of a run: the time during which one pod recorded one device without letting it go. */
export interface Part {
  readonly device: string;
  /** The revision of the run's first claim. With `sinceMs`, when the run began, it names the run. */
  readonly epoch: number;
  readonly sinceMs: number;
  /** Counts the run's parts from 1, so that a consumer sees one that is lost or repeated. */
  readonly number: number;
  /** Up to this time, the run has reported every change. */
  readonly untilMs: number;
  /** Set on the run's last part, which ends with a Bad sample for each tag. */
  readonly last?: boolean | undefined;
  /** Set when the samples are no changes, but what the tags still hold. It ends a gap. */
  readonly restated?: boolean | undefined;
  /** The tag of each sample, by its name within the device. */
  readonly tags: readonly string[];
  /** In the order in which the pod received them, and dated then. */
  readonly samples: readonly Sample[];
  /** By how many milliseconds each sample's source time is the earlier. Absent when all are 0. */
  readonly lags?: readonly number[] | undefined;
  /** Each sample's sum of `marks`, or one that all have. Absent when all are 0. */
  readonly marks?: number | readonly number[] | undefined;
  /** The places of the samples with which a further scan begins. Kept only where a sink wants some tag. */
  readonly scans?: readonly number[] | undefined;
  /** Set when none of the device's tags has history. */
  readonly unrecorded?: boolean | undefined;
}

/** Stored data depends on these numbers. */
export const marks = {
  notForHistory: 1,
  /** A tag's history was switched on or off, and its value is no news to a sink. */
  notForSinks: 2,
  /** The tag is no longer journalled. */
  ended: 4,
} as const;

export function markAt(part: Pick<Part, 'marks'>, at: number): number {
  return (typeof part.marks === 'object' ? part.marks[at] : part.marks) ?? 0;
}

/** A part with its samples encoded, in base64. */
export type EncodedPart = Omit<Part, 'samples'> & { readonly samples: string };

/** With `bulk`, its tags and samples are empty, and stand at that place of the batch's `bulk`. */
type StoredPart = EncodedPart & { readonly bulk?: number };

/** One entry of the log. */
export interface Batch {
  /** Parts as deflated JSON, in base64. */
  readonly packed: string;
  /** The content of large parts that only sinks want. The historian, also of an earlier release, never opens it. */
  readonly bulk?: readonly { readonly names: string; readonly samples: string }[] | undefined;
}

export function bytesOf({ packed, bulk = [] }: Batch): number {
  return bulk.reduce((sum, { names, samples }) => sum + names.length + samples.length, packed.length);
}

/** A part is closed at this size as JSON, and no value is larger. So the largest is little over `batchBytes`. */
export const partBytes = 2 ** 18;
/** As JSON. Even if it does not compress, such a batch fits the 1 MiB that NATS takes by default. */
export const batchBytes = 600_000;

/** Below this size, handing a batch to another thread costs more than compressing it. */
const smallBytes = 2 ** 16;

const deflate = promisify(deflateRaw);

/** Kept between batches: V8 answers large buffers that come and go by marking the whole heap. */
let spare: Buffer | undefined;

/** Many numbers. Compressing them gains little, unlike text. */
function isBulk(part: EncodedPart): boolean {
  const count = part.tags.length;
  return part.marks === marks.notForHistory && count >= 500 && part.samples.length <= 14 * count;
}

export async function packBatch(parts: readonly EncodedPart[]): Promise<Batch> {
  const bulk: NonNullable<Batch['bulk']>[number][] = [];
  const stored = parts.map((part): StoredPart => {
    if (!isBulk(part)) return part;
    bulk.push({ names: packNames(part.device, part.tags), samples: part.samples });
    return { ...part, tags: [], samples: '', bulk: bulk.length - 1 };
  });
  return { packed: await compress(JSON.stringify(stored)), ...(bulk.length > 0 && { bulk }) };
}

/** Much text is compressed off the event loop. */
async function compress(text: string): Promise<string> {
  if (text.length < smallBytes) return deflateRawSync(text, { level: 1 }).toString('base64');
  const size = Buffer.byteLength(text);
  const bytes = spare !== undefined && spare.length >= size ? spare : Buffer.allocUnsafeSlow(size + 1024);
  spare = undefined;
  const packed = await deflate(bytes.subarray(0, bytes.write(text)), { level: 1, chunkSize: 2 ** 16 });
  spare = bytes;
  return packed.toString('base64');
}

/** A part whose samples all have the mark `unwanted` comes without them. */
export function openBatch({ packed, bulk }: Batch, unwanted = 0): EncodedPart[] {
  const text = inflateRawSync(Buffer.from(packed, 'base64'), { maxOutputLength: 2 ** 26 }).toString();
  return (JSON.parse(text) as StoredPart[]).map((part) => {
    if (typeof part.marks === 'number' && part.marks & unwanted) return { ...part, tags: [], samples: '' };
    if (part.bulk === undefined) return part;
    const content = bulk?.[part.bulk];
    if (content === undefined) throw new Error('a part has lost its content');
    return { ...part, tags: unpackNames(part.device, content.names), samples: content.samples };
  });
}

export function decodePart(part: EncodedPart): Part {
  return { ...part, samples: decodeSamples(Buffer.from(part.samples, 'base64')) };
}

export function unpackBatch(batch: Batch, unwanted = 0): Part[] {
  return openBatch(batch, unwanted).map(decodePart);
}
