// What waits in the stream for one consumer. It reads ahead, each batch once, and keeps sums alone.
import { takeTurn } from '../../core/helpers/turns.ts';
import type { Log } from '../../platform/bus/types.ts';
import { type Batch, bytesOf, decodePart, type EncodedPart, markAt, marks, openBatch } from './batch.ts';
import { type Position, readAfter } from './log-cursor.ts';

export type Selects = (device: string, tag: string) => boolean;

export interface Amount {
  /** Of the selected tags. Restatements do not count. */
  readonly changes: number;
  /** Of the whole journal, as the stream holds it. */
  readonly bytes: number;
}

export interface Backlog extends Amount {
  /** When the oldest of the changes was received. */
  readonly oldestMs: number | undefined;
}

export interface Bounds {
  /** A sequence of the stream. Times would move with a wrong clock. */
  readonly through?: number | undefined;
  readonly maxBytes?: number | undefined;
}

/** The batches after those of the span before, up to `last`. */
interface Span extends Backlog {
  readonly last: number;
}

/** With more, neighbours are joined. So a bound is kept to within about a thousandth of the backlog. */
const mostSpans = 4096;
const batchesAtOnce = 1024;

export class BacklogTally {
  readonly selects: Selects | undefined;
  readonly #stream: Log<Batch>;
  #spans: Span[] = [];
  /** Where the first span begins. */
  #from: Position | undefined;
  /** The batches that it has yet to look at. */
  #left = 0;
  /** The oldest batch that the stream still holds. */
  #first = 0;
  #spanBatches = 1;

  constructor(stream: Log<Batch>, selects: Selects | undefined) {
    this.#stream = stream;
    this.selects = selects;
  }

  get batches(): number {
    return this.#counted + this.#left;
  }

  /** What it has yet to look at is taken to be like the rest. */
  get total(): Backlog {
    const { changes, bytes } = sumOf(this.#spans);
    const scale = this.#counted === 0 ? 0 : this.batches / this.#counted;
    const oldestMs = this.#spans.find((span) => span.oldestMs !== undefined)?.oldestMs;
    return { changes: Math.round(changes * scale), bytes: Math.round(bytes * scale), oldestMs };
  }

  get #counted(): number {
    return (this.#end?.sequence ?? 0) - (this.#from?.sequence ?? 0);
  }

  get #end(): Position | undefined {
    return this.#from && { ...this.#from, sequence: this.#spans.at(-1)?.last ?? this.#from.sequence };
  }

  /** Counts on, for a consumer that has read up to `position`. */
  async update(position: Position | undefined): Promise<void> {
    const { first, last, created } = await this.#stream.bounds();
    const from = { created, sequence: position?.created === created ? Math.min(position.sequence, last) : first - 1 };
    const isSameStream = this.#from?.created === created && (this.#end?.sequence ?? 0) <= last;
    const back = (this.#from?.sequence ?? 0) - from.sequence;
    if (!isSameStream || back > batchesAtOnce) [this.#spans, this.#from] = [[], from];
    else if (back > 0) await this.#goBack(from, back);
    else this.#passUpTo(from);
    this.#first = first;
    const begin = this.#end ?? from;
    this.#left = last - begin.sequence;
    for await (const span of this.#read(begin, Math.min(this.#left, batchesAtOnce))) {
      this.#add(span);
      this.#left = Math.max(0, last - span.last);
    }
  }

  /** Leaves out the oldest spans, those that the stream has dropped among them. Undefined if none has to go. */
  cut({ through = 0, maxBytes }: Bounds): (Amount & { readonly position: Position }) | undefined {
    let excess = this.total.bytes - (maxBytes ?? Number.POSITIVE_INFINITY);
    let count = 0;
    for (const [at, { last, changes, bytes }] of this.#spans.entries()) {
      const isOld = changes > 0 && last <= through;
      if (excess > 0 || isOld || last < this.#first) count = at + 1;
      else if (changes > 0) break;
      excess -= bytes;
    }
    const gone = this.#spans.splice(0, count);
    const last = gone.at(-1)?.last;
    if (last === undefined || this.#from === undefined) return undefined;
    this.#from = { ...this.#from, sequence: last };
    return { ...sumOf(gone), position: this.#from };
  }

  /** A span for each of the `count` batches after `from`. Those that the stream has dropped are not counted. */
  async *#read(from: Position, count: number): AsyncGenerator<Span> {
    for (let [at, left] = [from, count]; left > 0; ) {
      const { entries, position } = await readAfter(this.#stream, at, Math.min(left, 16));
      if (position.created !== from.created || position.sequence <= at.sequence) return;
      for (const [index, batch] of entries.entries()) {
        await takeTurn();
        yield this.#spanOf(batch, position.sequence - (entries.length - 1 - index));
      }
      if (entries.length === 0) yield { ...nothing, last: position.sequence };
      left -= Math.max(1, entries.length);
      at = position;
    }
  }

  /** A consumer goes back over a few batches whenever it could not deliver them. */
  async #goBack(from: Position, count: number): Promise<void> {
    const earlier: Span[] = [];
    for await (const span of this.#read(from, count)) if (span.last <= from.sequence + count) earlier.push(span);
    this.#spans.unshift(...earlier);
    this.#from = from;
  }

  #passUpTo(position: Position): void {
    const passed = this.#spans.splice(0, this.#spans.findLastIndex(({ last }) => last <= position.sequence) + 1);
    const begin = passed.at(-1)?.last ?? this.#from?.sequence ?? 0;
    const [span] = this.#spans;
    this.#from = position;
    if (span === undefined) this.#spanBatches = 1;
    else {
      const share = (span.last - position.sequence) / (span.last - begin);
      this.#spans[0] = { ...span, changes: Math.ceil(span.changes * share), bytes: Math.ceil(span.bytes * share) };
    }
  }

  #add(span: Span): void {
    const spans = this.#spans;
    const [latest, begin] = [spans.at(-1), spans.at(-2)?.last ?? this.#from?.sequence ?? 0];
    if (latest && latest.last - begin < this.#spanBatches) spans[spans.length - 1] = join(latest, span);
    else spans.push(span);
    if (spans.length < mostSpans) return;
    this.#spans = Array.from({ length: Math.ceil(spans.length / 2) }, (_, at) =>
      spans.slice(2 * at, 2 * at + 2).reduce(join),
    );
    this.#spanBatches = Math.ceil(this.#counted / this.#spans.length);
  }

  #spanOf(batch: Batch, last: number): Span {
    let span: Span = { ...nothing, last, bytes: bytesOf(batch) };
    try {
      for (const part of openBatch(batch)) {
        const changes = this.#changesIn(part);
        if (changes === 0) continue;
        const oldestMs = span.oldestMs ?? decodePart(part).samples[0]?.timeMs;
        span = join(span, { last, changes, bytes: 0, oldestMs });
      }
    } catch {
      // The consumer reports such a batch when it gets there.
    }
    return span;
  }

  #changesIn(part: EncodedPart): number {
    if (part.restated) return 0;
    let changes = 0;
    for (let at = 0; at < part.tags.length; at++) {
      if (markAt(part, at) & (marks.notForSinks | marks.ended)) continue;
      if (this.selects?.(part.device, part.tags[at] as string) ?? true) changes++;
    }
    return changes;
  }
}

const nothing = { changes: 0, bytes: 0, oldestMs: undefined };

function sumOf(spans: readonly Span[]): Amount {
  const sum = (key: keyof Amount): number => spans.reduce((total, span) => total + span[key], 0);
  return { changes: sum('changes'), bytes: sum('bytes') };
}

function join(first: Span, second: Span): Span {
  return {
    last: second.last,
    changes: first.changes + second.changes,
    bytes: first.bytes + second.bytes,
    oldestMs: first.oldestMs ?? second.oldestMs,
  };
}
