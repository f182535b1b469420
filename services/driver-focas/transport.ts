import type { Socket } from 'node:net';
import { Reassembler } from '../../libs/hosts/driver-kit/reassembler.ts';
import { RequestSocket } from '../../libs/hosts/driver-kit/request-socket.ts';
import { closeFrame, frameLength } from './frames.ts';

/**
 * One request and one reply at a time. Nothing in a reply names its request, so any byte that comes unasked ends the
 * connection, and the host ends it after a timeout.
 */
export class Transport extends RequestSocket {
  readonly #socket: Socket;
  readonly #frames = new Reassembler(frameLength);

  /** `onLost` hears only of an end between requests. */
  constructor(socket: Socket, onLost: (reason: Error) => void) {
    super(socket, 'control', (chunk) => this.#receive(chunk));
    this.#socket = socket;
    this.onLost = (reason, wasIdle) => wasIdle && onLost(reason);
  }

  exchange(request: Buffer): Promise<Buffer> {
    return this.ask(() => this.#socket.write(request));
  }

  override close(): void {
    // The control has few sessions, and may hold on to one that was not closed.
    super.close(() => this.#socket.write(closeFrame));
  }

  #receive(chunk: Buffer): void {
    const [frame, ...more] = this.#frames.push(chunk);
    if (!this.waiting || more.length > 0 || (frame && this.#frames.pending > 0)) {
      throw new Error('the control sent more than it was asked for');
    }
    if (frame !== undefined) this.answer(frame);
  }
}
