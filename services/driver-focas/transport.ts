import type { Socket } from 'node:net';
import { Reassembler } from '../../libs/hosts/driver-kit/reassembler.ts';
import { closeFrame, frameLength } from './frames.ts';

/**
 * One request and one reply at a time. Nothing in a reply names its request, so any byte that comes unasked ends the
 * connection, and the host ends it after a timeout.
 */
export class Transport {
  readonly #socket: Socket;
  readonly #frames = new Reassembler(frameLength);
  readonly #onLost: (reason: Error) => void;
  #waiting: PromiseWithResolvers<Buffer> | undefined;
  #ended: Error | undefined;

  /** `onLost` hears only of an end between requests. */
  constructor(socket: Socket, onLost: (reason: Error) => void) {
    this.#socket = socket;
    this.#onLost = onLost;
    socket.on('data', (chunk: Buffer) => this.#receive(chunk));
    socket.on('close', () => this.#fail(new Error('the control closed the connection')));
  }

  exchange(request: Buffer): Promise<Buffer> {
    if (this.#ended) return Promise.reject(this.#ended);
    this.#waiting = Promise.withResolvers();
    this.#socket.write(request);
    return this.#waiting.promise;
  }

  close(): void {
    // The control has few sessions, and may hold on to one that was not closed.
    if (!this.#ended && !this.#waiting) this.#socket.write(closeFrame);
    this.#end(new Error('the connection was closed'));
  }

  #receive(chunk: Buffer): void {
    try {
      const frames = this.#frames.push(chunk);
      const [frame] = frames;
      if (!this.#waiting || frames.length > 1 || (frame && this.#frames.pending > 0)) {
        throw new Error('the control sent more than it was asked for');
      }
      if (frame === undefined) return;
      this.#waiting.resolve(frame);
      this.#waiting = undefined;
    } catch (error) {
      this.#fail(error as Error);
    }
  }

  #fail(reason: Error): void {
    const idle = !this.#ended && !this.#waiting;
    this.#end(reason);
    if (idle) this.#onLost(reason);
  }

  #end(reason: Error): void {
    this.#ended ??= reason;
    this.#socket.destroy();
    this.#waiting?.reject(reason);
    this.#waiting = undefined;
  }
}
