import { constants, type FileHandle, mkdir, open } from 'node:fs/promises';
import { dirname } from 'node:path';
import { messageOf } from '../../core/values/status.ts';
import { encodeLine, firstItemAt, readItems, readMarks, writeAt, writeMark } from './spool-file.ts';

export interface SpoolLimits {
  /** Taken from the disk beforehand, so that it is there when the disk is full. */
  readonly setAsideBytes: number;
  /** The file grows to this while the disk has room. */
  readonly mostBytes: number;
}

const growthBytes = 2 ** 18;

/** The appending end of a spool. A call that fails says why in plain words, and the next one tries anew. */
export class Spool<T> {
  /** The items that have yet to be forwarded, as last seen. */
  waiting = 0;
  /** The sequence that NATS gave the last item forwarded. */
  forwardedAs = 0;
  /** Room for items that are sure to come. The file does not shrink while there is any. */
  promisedBytes = 0;
  readonly limits: SpoolLimits;
  readonly #path: string;
  #file: FileHandle | undefined;
  #size = 0;
  #end = firstItemAt;
  #last = 0;
  #turn: Promise<unknown> = Promise.resolve();

  constructor(path: string, limits: SpoolLimits) {
    this.#path = path;
    this.limits = limits;
  }

  get usedBytes(): number {
    return this.#end - firstItemAt;
  }

  /** What can be appended without asking the disk for more. */
  get roomBytes(): number {
    return Math.max(0, this.#size - this.#end);
  }

  /** Whether `refresh` has nothing to learn, and nothing to give back. */
  get idle(): boolean {
    return this.waiting === 0 && this.usedBytes === 0 && this.#size === this.limits.setAsideBytes;
  }

  /** Learns how far the forwarding is. A spool that is drained starts over, at the size that is set aside. */
  refresh(): Promise<void> {
    return this.#inTurn(async (file) => {
      const { forwarded } = await readMarks(file);
      this.waiting = Math.max(0, this.#last - forwarded.number);
      this.forwardedAs = forwarded.value;
      if (this.waiting > 0) return;
      this.#end = firstItemAt;
      const { setAsideBytes } = this.limits;
      if (this.#size <= setAsideBytes) return this.#grow(file, setAsideBytes - firstItemAt);
      if (this.promisedBytes > 0) return;
      this.#size = setAsideBytes;
      await file.truncate(setAsideBytes);
    });
  }

  async waitingItems(): Promise<T[]> {
    const items: T[] = [];
    await this.#inTurn(async (file) => {
      for await (const { value } of readItems<T>(file, (await readMarks(file)).forwarded.number)) items.push(value);
    });
    return items;
  }

  makeRoom(bytes: number): Promise<void> {
    return this.#inTurn((file) => this.#grow(file, bytes));
  }

  /** Resolves once the items are on disk, after one sync. */
  append(items: readonly T[]): Promise<void> {
    return this.#inTurn(async (file) => {
      const bytes = Buffer.concat(items.map((value, at) => encodeLine({ number: this.#last + 1 + at, value })));
      await this.#grow(file, bytes.length);
      await writeAt(file, bytes, this.#end);
      this.#end += bytes.length;
      this.#last += items.length;
      this.waiting += items.length;
      await writeMark(file, 'written', { number: this.#last, value: 0 });
      await file.datasync();
    });
  }

  async close(): Promise<void> {
    await this.#turn;
    await this.#file?.close();
  }

  #inTurn(work: (file: FileHandle) => Promise<void>): Promise<void> {
    const done = this.#turn
      .then(async () => work(this.#file ?? (await this.#open())))
      .catch((cause: NodeJS.ErrnoException) => {
        throw new Error(cause.code === 'ENOSPC' ? 'the disk is full' : messageOf(cause), { cause });
      });
    this.#turn = done.catch(() => undefined);
    return done;
  }

  async #open(): Promise<FileHandle> {
    await mkdir(dirname(this.#path), { recursive: true, mode: 0o700 });
    const file = await open(this.#path, constants.O_RDWR | constants.O_CREAT, 0o600);
    try {
      this.#size = (await file.stat()).size;
      const { written, forwarded } = await readMarks(file);
      let last = { number: forwarded.number, end: firstItemAt };
      for await (const item of readItems<T>(file, forwarded.number)) last = item;
      this.#end = last.end;
      // The forwarder may be passing over the number of a torn item, so that is not given again.
      this.#last = Math.max(last.number, written.number);
      this.waiting = Math.max(0, this.#last - forwarded.number);
      if (this.#last > written.number) await writeMark(file, 'written', { number: this.#last, value: 0 });
      if (this.#size === 0) await syncFolder(dirname(this.#path));
    } catch (error) {
      await file.close();
      throw error;
    }
    this.#file = file;
    return file;
  }

  /** With zeros, since a file that is merely made longer gets no blocks. */
  async #grow(file: FileHandle, bytes: number): Promise<void> {
    const wanted = this.#end + bytes;
    if (wanted <= this.#size) return;
    const { mostBytes } = this.limits;
    if (wanted > mostBytes) throw new Error(`it has reached its limit of ${mostBytes / 2 ** 20} MiB`);
    const size = Math.min(Math.ceil(wanted / growthBytes) * growthBytes, mostBytes);
    try {
      await writeAt(file, Buffer.alloc(size - this.#size), this.#size);
    } finally {
      this.#size = (await file.stat()).size;
    }
  }
}

async function syncFolder(path: string): Promise<void> {
  const folder = await open(path, 'r');
  await folder.sync().finally(() => folder.close());
}
