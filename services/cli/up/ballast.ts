import { randomBytes } from 'node:crypto';
import { appendFile, stat, truncate } from 'node:fs/promises';
import { type Disk, mebibyte, reserveOf } from '../../../libs/platform/runtime/disk.ts';
import { unlessMissing } from './files.ts';

const wholeBytes = 8 * mebibyte;
const stepBytes = 2 * mebibyte;

/** A file that holds room back, for control state to use when another program has taken the rest of the disk. */
export class Ballast {
  readonly #path: string;

  constructor(path: string) {
    this.#path = path;
  }

  /** Gives a part up, since a program that is still writing takes whatever comes free. The last is for a start. */
  async release(isForStart: boolean): Promise<boolean> {
    const size = await this.#size();
    if (size <= (isForStart ? 0 : stepBytes)) return false;
    await truncate(this.#path, Math.max(0, size - stepBytes));
    return true;
  }

  async refill(disk: Disk): Promise<void> {
    const missing = wholeBytes - (await this.#size());
    // Random, or a file system that compresses would hold nothing back.
    if (missing > 0 && disk.freeBytes - missing > reserveOf(disk) / 2)
      await appendFile(this.#path, randomBytes(missing));
  }

  async #size(): Promise<number> {
    return (await unlessMissing(stat(this.#path)))?.size ?? 0;
  }
}
