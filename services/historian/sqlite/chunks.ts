import { isBad } from '../../../libs/core/values/status.ts';
import type { Sample } from '../../../libs/core/values/value.ts';
import { decodeSamples, encodeSamples, sizeOf } from '../../../libs/data/journal/sample-codec.ts';
import { merge, walk } from '../series.ts';
import { type EncodedSamples, erased } from '../store.ts';
import type { Database } from './database.ts';

interface Chunk {
  readonly id: number;
  readonly first: number;
  readonly last: number;
  readonly count: number;
  readonly samples: Uint8Array;
}

/** By `sizeOf`: about a thousand numbers. */
const chunkBytes = 24_000;
const chunkSamples = 1000;
/** A chunk of fewer samples takes in the next, or a slow tag would pay for a row with each sample. */
const smallChunk = 32;
/** No chunk spans longer than this, since retention deletes whole chunks. */
const longestSpanMs = 3_600_000;

const atOrAfter = 'SELECT * FROM chunks WHERE tag = ? AND last >= ? ORDER BY last LIMIT 1';
const before = 'SELECT * FROM chunks WHERE tag = ? AND last < ? ORDER BY last DESC LIMIT 1';

/** The samples in the database, by the id of their tag. */
export class Chunks {
  readonly #database: Database;
  /** An aggregate comes back to the same few chunks for each interval. */
  readonly #decoded = new Map<number, readonly Sample[]>();

  constructor(database: Database) {
    this.#database = database;
  }

  /** Holds no statement open and finds its place by time, so writes may come in between. */
  *read(tag: number, fromMs: number, backward: boolean): Generator<Sample> {
    for (let timeMs = fromMs; ; ) {
      let chunk = this.#database.get<Chunk>(atOrAfter, tag, timeMs);
      if (backward && !(chunk && chunk.first <= timeMs)) chunk = this.#database.get<Chunk>(before, tag, timeMs);
      if (chunk === undefined) return;
      if (this.#decoded.size > 8) this.forget();
      const samples = this.#decoded.get(chunk.id) ?? decodeSamples(chunk.samples);
      this.#decoded.set(chunk.id, samples);
      yield* walk(samples, timeMs, backward);
      timeMs = backward ? chunk.first - 1 : chunk.last + 1;
    }
  }

  add(tag: number, samples: readonly Sample[] | EncodedSamples): void {
    if (!('bytes' in samples)) this.#merge(tag, samples);
    else if (this.#fitsAtEnd(tag, samples)) this.#insertEncoded(tag, samples);
    else this.#merge(tag, decodeSamples(samples.bytes));
    this.forget();
  }

  /** Whether the samples make the tag's next chunk as they are. */
  #fitsAtEnd(tag: number, { firstMs, lastMs, count, bytes }: EncodedSamples): boolean {
    if (count > chunkSamples || bytes.length > chunkBytes || lastMs - firstMs >= longestSpanMs) return false;
    const sql = 'SELECT last, count FROM chunks WHERE tag = ? ORDER BY last DESC LIMIT 1';
    const newest = this.#database.get<Pick<Chunk, 'last' | 'count'>>(sql, tag);
    return newest === undefined || (newest.last < firstMs && newest.count >= smallChunk);
  }

  #merge(tag: number, samples: readonly Sample[]): void {
    const [first, last] = [samples[0]?.timeMs ?? 0, samples.at(-1)?.timeMs ?? 0];
    const sql = 'SELECT * FROM chunks WHERE tag = ? AND last >= ? AND first <= ? ORDER BY last';
    const joined = this.#database.all<Chunk>(sql, tag, first, last);
    const tail = joined.length === 0 ? this.#database.get<Chunk>(before, tag, first) : undefined;
    const isSmall = tail && tail.count < smallChunk && tail.samples.length < 1024;
    if (isSmall && last - tail.first < longestSpanMs) joined.push(tail);
    for (const { id } of joined) this.#database.run('DELETE FROM chunks WHERE id = ?', id);
    const stored = joined.flatMap((chunk) => decodeSamples(chunk.samples));
    let [piece, bytes]: [Sample[], number] = [[], 0];
    for (const sample of stored.length === 0 ? samples : merge(stored, samples, false)) {
      if (sample.status === erased) continue;
      if (bytes >= chunkBytes || sample.timeMs - (piece[0] ?? sample).timeMs >= longestSpanMs) {
        this.#insert(tag, piece);
        [piece, bytes] = [[], 0];
      }
      piece.push(sample);
      bytes += sizeOf(sample.value);
    }
    if (piece.length > 0) this.#insert(tag, piece);
  }

  /** Of the chunks that end between the times, leaves only the last sample, and none if that is Bad. */
  deleteBetween(tag: number, fromMs: number, timeMs: number): void {
    const newest = this.#database.get<Chunk>(before, tag, timeMs);
    if (newest === undefined || newest.last < fromMs) return;
    const held = decodeSamples(newest.samples).slice(-1);
    const keeps = held.every(({ status }) => !isBad(status));
    this.#database.run(
      'DELETE FROM chunks WHERE tag = ? AND last >= ? AND last < ?',
      tag,
      fromMs,
      keeps ? newest.last : timeMs,
    );
    if (keeps && newest.count > 1) {
      const sql = 'UPDATE chunks SET first = last, count = 1, samples = ? WHERE id = ?';
      this.#database.run(sql, encodeSamples(held), newest.id);
    }
    this.forget();
  }

  /** After any change, since SQLite gives a deleted row's id out again. */
  forget(): void {
    if (this.#decoded.size > 0) this.#decoded.clear();
  }

  #insert(tag: number, samples: readonly Sample[]): void {
    const [firstMs, lastMs] = [samples[0]?.timeMs ?? 0, samples.at(-1)?.timeMs ?? 0];
    this.#insertEncoded(tag, { firstMs, lastMs, count: samples.length, bytes: encodeSamples(samples) });
  }

  #insertEncoded(tag: number, { firstMs, lastMs, count, bytes }: EncodedSamples): void {
    const sql = 'INSERT INTO chunks (tag, first, last, count, samples) VALUES (?, ?, ?, ?, ?)';
    this.#database.run(sql, tag, firstMs, lastMs, count, bytes);
  }
}
