import { Transform, type TransformCallback } from 'node:stream';
import { Allowance } from '../../../../libs/core/helpers/allowance.ts';

const bytesPerSecond = 8 * 2 ** 20;
/** The work that a message makes, however small it is, in bytes. */
const messageBytes = 4096;

/** What a site sends passes through this. Nothing is dropped: a site that is too fast waits, and the others do not. */
export class Pace extends Transform {
  readonly #allowance = new Allowance(bytesPerSecond);
  #timer: NodeJS.Timeout | undefined;

  countMessage(): void {
    this.#allowance.borrow(messageBytes);
  }

  override _transform(chunk: Buffer, _: BufferEncoding, pass: TransformCallback): void {
    const waitMs = this.#allowance.borrow(chunk.length);
    if (waitMs === 0) pass(null, chunk);
    else this.#timer = setTimeout(pass, waitMs, null, chunk);
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    clearTimeout(this.#timer);
    done(error);
  }
}
