// `last-good/`: a second copy of the control state outside NATS's files, and how far each stream had got.
import { readdir, rm } from 'node:fs/promises';
import { isDeepStrictEqual } from 'node:util';
import { alarmsBucket } from '../../../../libs/data/alarms/stores.ts';
import { automationBucket, outboxBucket } from '../../../../libs/data/automation/stores.ts';
import { durableBuckets } from '../../../../libs/data/backup/backup.ts';
import { sinksBucket } from '../../../../libs/data/sinks/stores.ts';
import { claimsBucket } from '../../../../libs/data/tag-access/stores.ts';
import { isWholeBlob } from '../../../../libs/plant/generations/stored-blob.ts';
import { escapeToken, unescapeToken } from '../../../../libs/platform/bus/encoding.ts';
import type { BucketSpec, Bus, Entry } from '../../../../libs/platform/bus/types.ts';
import { layout } from '../../services.ts';
import type { DataFolder } from '../data-folder.ts';
import { parseJson, unlessMissing } from '../files.ts';
import { blobStream, bucketStream, durableStreams, streamsFolder } from './stream-files.ts';

const sequencesFile = 'last-good/sequences.json';
const recordsFile = 'last-good/records.json';
/** The logs move all the time, and each note of them is a write to the disk. */
const noteLogsMs = 5000;
/** Of the blobs that earlier runs copied. Generations never expire, so all at once could hold the copy up. */
const checksPerUpdate = 16;

/** These change too often to copy, and an old copy would send a message or run a script a second time. */
const uncopied = [alarmsBucket, automationBucket, outboxBucket, sinksBucket];
export const copiedBuckets: readonly BucketSpec[] = durableBuckets(layout).filter((spec) => !uncopied.includes(spec));
const urgentStreams = [...[...copiedBuckets, claimsBucket].map(bucketStream), ...layout.blobStores.map(blobStream)];

export interface BucketCopy {
  /** The copy holds every change up to this revision. */
  readonly last: number;
  readonly entries: readonly Entry<object>[];
}

export interface Records {
  /** By stream. */
  readonly buckets: Readonly<Record<string, BucketCopy>>;
  /** Each stream's meta.inf. */
  readonly metas: Readonly<Record<string, object | undefined>>;
  /** How far each stream had got when this was written. */
  readonly sequences?: Sequences;
}

type Sequences = Readonly<Record<string, number>>;

export class LastGood {
  readonly #folder: DataFolder;
  #copied: Sequences = {};
  #buckets: Records['buckets'] = {};
  #unchecked: (readonly [store: string, name: string])[] | undefined;
  #noted: { sequences: Sequences; at: number } = { sequences: {}, at: Number.NEGATIVE_INFINITY };

  constructor(folder: DataFolder) {
    this.#folder = folder;
  }

  /** How far each stream had got at least, where that is known. A power loss may have cut any part of the copy too. */
  async sequences(): Promise<Sequences> {
    const sequences = { ...parseJson<Sequences>(await this.#folder.read(sequencesFile)) };
    const raise = (stream: string, last: number): void => {
      if (last > (sequences[stream] ?? 0)) sequences[stream] = last;
    };
    for (const [stream, last] of Object.entries((await this.records())?.sequences ?? {})) raise(stream, last);
    for (const store of layout.blobStores) raise(blobStream(store), (await this.#blobNames(store)).length);
    return sequences;
  }

  async records(): Promise<Records | undefined> {
    return parseJson<Records>(await this.#folder.read(recordsFile));
  }

  /** A copy that is not whole has no bytes. */
  async *blobs(store: string): AsyncIterable<[name: string, bytes: Buffer | undefined]> {
    for (const name of await this.#blobNames(store)) yield [name, await this.#wholeBlob(store, name)];
  }

  /** Copies what has changed. Calls must not overlap. `isSound` is asked before what was read is believed. */
  async update(bus: Bus, isSound: () => boolean, isLast = false): Promise<void> {
    const usage = await bus.usage();
    const sequences = Object.fromEntries(durableStreams.map((stream) => [stream, usage.get(stream)?.last ?? 0]));
    const hasMoved = (stream: string): boolean => sequences[stream] !== this.#copied[stream];
    const buckets = { ...this.#buckets };
    const moved = copiedBuckets.filter((spec) => hasMoved(bucketStream(spec)));
    for (const spec of moved) {
      const last = sequences[bucketStream(spec)] ?? 0;
      buckets[bucketStream(spec)] = { last, entries: last === 0 ? [] : await bus.bucket(spec).list() };
    }
    if (!isSound()) return;
    // A blob is stored before the record that names it, here as in NATS.
    for (const store of layout.blobStores) {
      if (hasMoved(blobStream(store)) || moved.length > 0) await this.#copyBlobs(bus, store, isSound);
    }
    if (moved.length > 0) {
      await this.#write(recordsFile, { buckets, metas: await this.#metas(), sequences } satisfies Records);
    }
    const isDue = isLast || urgentStreams.some(hasMoved) || performance.now() - this.#noted.at >= noteLogsMs;
    if (isDue && !isDeepStrictEqual(sequences, this.#noted.sequences)) {
      await this.#write(sequencesFile, sequences);
      this.#noted = { sequences, at: performance.now() };
    }
    [this.#copied, this.#buckets] = [sequences, buckets];
    await this.#renewCutBlobs(bus);
  }

  async #renewCutBlobs(bus: Bus): Promise<void> {
    const namesOf = async (store: string) => (await this.#blobNames(store)).map((name) => [store, name] as const);
    this.#unchecked ??= (await Promise.all(layout.blobStores.map(namesOf))).flat();
    for (const [store, name] of this.#unchecked.slice(0, checksPerUpdate)) {
      const bytes = (await this.#wholeBlob(store, name)) ? undefined : await bus.blobs(store).get(name);
      if (bytes) await this.#folder.write(blobFile(store, name), bytes);
      this.#unchecked.shift();
    }
  }

  async #wholeBlob(store: string, name: string): Promise<Buffer | undefined> {
    const bytes = await this.#folder.read(blobFile(store, name));
    return bytes && (await isWholeBlob(bytes)) ? bytes : undefined;
  }

  /** A name always stands for the same bytes. */
  async #copyBlobs(bus: Bus, store: string, isSound: () => boolean): Promise<void> {
    const blobs = bus.blobs(store);
    const [stored, copied] = [new Set(await blobs.names()), new Set(await this.#blobNames(store))];
    if (!isSound()) return;
    for (const name of copied) if (!stored.has(name)) await rm(this.#folder.path(blobFile(store, name)));
    for (const name of stored) {
      if (copied.has(name)) continue;
      const bytes = await blobs.get(name);
      if (bytes) await this.#folder.write(blobFile(store, name), bytes);
    }
  }

  async #blobNames(store: string): Promise<string[]> {
    const files = (await unlessMissing(readdir(this.#folder.path(`last-good/${store}`)))) ?? [];
    return files.filter((file) => !file.includes('.')).map(unescapeToken);
  }

  async #metas(): Promise<Records['metas']> {
    const read = async (stream: string): Promise<[string, object | undefined]> => [
      stream,
      parseJson(await this.#folder.read(`${streamsFolder}/${stream}/meta.inf`)),
    ];
    return Object.fromEntries(await Promise.all(durableStreams.map(read)));
  }

  #write(file: string, content: object): Promise<void> {
    return this.#folder.write(file, JSON.stringify(content));
  }
}

const blobFile = (store: string, name: string): string => `last-good/${store}/${escapeToken(name)}`;
