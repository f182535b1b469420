// A sink's records in NATS. They are deflated, and split where they would still not fit one message.
import { randomUUID } from 'node:crypto';
import { promisify } from 'node:util';
import { deflateRaw, inflateRaw } from 'node:zlib';
import type { Bucket, Bus } from '../../platform/bus/types.ts';
import { sinksBucket } from './stores.ts';

export const cursorKey = 'cursor';

/** A record's head, or one of its further pieces. */
interface Stored {
  readonly packed: string;
  /** The keys of the further pieces. They are stored before the head, and never changed. */
  readonly rest?: readonly string[];
}

interface Head {
  readonly revision: number;
  readonly rest: readonly string[];
}

const [deflate, inflate] = [promisify(deflateRaw), promisify(inflateRaw)];

/** One writer's view. It stores by compare-and-swap, and asks `mayWrite` before each try. */
export class SinkRecords {
  readonly #bucket: Bucket<Stored>;
  readonly #prefix: string;
  readonly #pieceLength: number;
  readonly #mayWrite: () => Promise<void>;
  readonly #heads = new Map<string, Head>();
  readonly #turns = new Map<string, Promise<unknown>>();

  constructor(bus: Bus, sink: string, mayWrite: () => Promise<void> = async () => undefined) {
    this.#bucket = bus.bucket(sinksBucket);
    this.#prefix = `${sink}/`;
    this.#pieceLength = Math.floor(bus.maxPayload * 0.7) || 700_000;
    this.#mayWrite = mayWrite;
  }

  read<T extends object>(key: string): Promise<T | undefined> {
    return this.#inTurn(key, async () => {
      const head = (await this.#bucket.get(this.#prefix + key))?.value;
      if (head === undefined) return undefined;
      const rest = await Promise.all((head.rest ?? []).map((piece) => this.#bucket.get(piece)));
      const packed = head.packed + rest.map((piece) => piece?.value.packed ?? '').join('');
      return JSON.parse((await inflate(Buffer.from(packed, 'base64'))).toString()) as T;
    });
  }

  /** Undefined deletes the record. */
  write(key: string, value: object | undefined): Promise<void> {
    const text = value && JSON.stringify(value);
    return this.#inTurn(key, async () => {
      const stored = text === undefined ? undefined : await this.#split(text);
      const replaced = await this.#replace(this.#prefix + key, stored);
      // One that stays behind goes with the sink.
      for (const piece of replaced.rest) await this.#bucket.delete(piece).catch(() => false);
    });
  }

  async #split(text: string): Promise<Stored> {
    const packed = (await deflate(text, { level: 1 })).toString('base64');
    const rest: string[] = [];
    for (let at = this.#pieceLength; at < packed.length; at += this.#pieceLength) {
      const piece = `${this.#prefix}piece/${randomUUID()}`;
      await this.#bucket.put(piece, { packed: packed.slice(at, at + this.#pieceLength) });
      rest.push(piece);
    }
    return { packed: packed.slice(0, this.#pieceLength), rest };
  }

  /** The revision is known before `mayWrite` is asked, so a write that is held up cannot undo a successor's. */
  async #replace(key: string, stored: Stored | undefined): Promise<Head> {
    for (;;) {
      const head = this.#heads.get(key) ?? (await this.#look(key));
      this.#heads.delete(key);
      await this.#mayWrite();
      if (stored === undefined) {
        if (head.revision === 0 || (await this.#bucket.delete(key, head.revision))) return head;
        continue;
      }
      const revision = await this.#bucket.swap(key, stored, head.revision);
      if (revision === undefined) continue;
      this.#heads.set(key, { revision, rest: stored.rest ?? [] });
      return head;
    }
  }

  async #look(key: string): Promise<Head> {
    const entry = await this.#bucket.get(key);
    return { revision: entry?.revision ?? 0, rest: entry?.value.rest ?? [] };
  }

  #inTurn<T>(key: string, work: () => Promise<T>): Promise<T> {
    const result = (this.#turns.get(key) ?? Promise.resolve()).then(work);
    const ended = result
      .catch(() => undefined)
      .then(() => this.#turns.get(key) === ended && this.#turns.delete(key)) as Promise<unknown>;
    this.#turns.set(key, ended);
    return result;
  }
}

/** Deletes all records of the sinks that `hasLeft` names. */
export async function deleteSinkRecords(bus: Bus, hasLeft: (sink: string) => boolean): Promise<void> {
  const bucket = bus.bucket<Stored>(sinksBucket);
  for (const { key, revision } of await bucket.list())
    if (hasLeft(key.slice(0, key.indexOf('/')))) await bucket.delete(key, revision);
}
