import type { Socket } from 'node:net';
import { Reassembler } from '../../libs/hosts/driver-kit/reassembler.ts';
import { Defragmenter, frameLength } from './framing.ts';

/** One frame out and one whole frame back. Anything else on the socket ends the connection. */
export class Port {
  readonly #socket: Socket;
  #pending: PromiseWithResolvers<Buffer> | undefined;
  #ended: Error | undefined;
  /** Called if the connection ends by itself. */
  onEnd: ((reason: Error) => void) | undefined;

  constructor(socket: Socket) {
    this.#socket = socket;
    const frames = new Reassembler(frameLength);
    const fragments = new Defragmenter();
    socket.on('data', (chunk: Buffer) => {
      try {
        for (const frame of frames.push(chunk)) this.#deliver(fragments.push(frame));
      } catch (error) {
        this.#end(error as Error);
      }
    });
    socket.on('error', (cause) => this.#end(new Error(`the connection broke: ${cause.message}`, { cause })));
    socket.on('close', () => this.#end(new Error('the device closed the connection')));
  }

  /** `sending` runs right before the frame leaves, and may throw to hold it back. */
  async exchange(frame: Buffer, signal: AbortSignal, sending: () => void): Promise<Buffer> {
    if (this.#ended !== undefined) throw this.#ended;
    signal.throwIfAborted();
    sending();
    const pending = Promise.withResolvers<Buffer>();
    this.#pending = pending;
    const abandon = (): void => this.close();
    signal.addEventListener('abort', abandon);
    this.#socket.write(frame);
    return pending.promise.finally(() => signal.removeEventListener('abort', abandon));
  }

  close(): void {
    this.onEnd = undefined;
    this.#end(new Error('the connection was closed'));
  }

  #deliver(frame: Buffer | undefined): void {
    if (frame === undefined) return;
    if (this.#pending === undefined) throw new Error('the device sent a reply that nothing asked for');
    this.#pending.resolve(frame);
    this.#pending = undefined;
  }

  #end(reason: Error): void {
    if (this.#ended !== undefined) return;
    this.#ended = reason;
    this.#socket.destroy();
    this.#pending?.reject(reason);
    this.onEnd?.(reason);
  }
}
