import type { Operation } from '../../core/driver-api/driver.ts';
import { messageOf } from '../../core/values/status.ts';
import { Reassembler } from '../driver-kit/reassembler.ts';
import { hex } from './bytes.ts';
import { type CipReply, CipStatus, parseReply } from './cip.ts';
import { explainOpenFailure, type Proposal, parseOpened, proposeConnection } from './connection-manager.ts';
import { Command, messageLength, parseMessage, parsePacket } from './encapsulation.ts';
import { EnipSocket } from './library.ts';
import { encodeRoute } from './route.ts';

export interface SessionTarget {
  readonly host: string;
  readonly port: number;
  readonly route: string;
  /** Connection sizes to ask for, in turn. */
  readonly sizes: readonly number[];
}

/**
 * One CIP connection on one socket, with one request in flight. A reply counts only if its session, connection,
 * sequence number and service are those of the request. Anything else ends the session.
 */
export class Session {
  readonly #socket: EnipSocket;
  #connection: Proposal | undefined;
  #pending: PromiseWithResolvers<Buffer> | undefined;
  #ended: Error | undefined;
  #onLost: ((reason: Error) => void) | undefined;

  private constructor({ host, port }: SessionTarget) {
    const messages = new Reassembler(messageLength);
    this.#socket = new EnipSocket(host, port);
    this.#socket.on('error', (cause) => this.#end(new Error(messageOf(cause), { cause })));
    this.#socket.on('close', () => this.#end(new Error('the device closed the connection')));
    this.#socket.on('data', (chunk: Buffer) => {
      try {
        const [reply, ...more] = messages.push(chunk);
        const pending = this.#pending;
        if (pending === undefined || more.length > 0) throw new Error('the device sent a reply to no request');
        if (reply === undefined) return;
        if (messages.pending > 0) throw new Error('the reply is longer than its header says');
        this.#pending = undefined;
        pending.resolve(reply);
      } catch (cause) {
        this.#end(new Error(messageOf(cause), { cause }));
      }
    });
  }

  static async open(target: SessionTarget, operation: Operation, onLost: (reason: Error) => void): Promise<Session> {
    operation.signal.throwIfAborted();
    const session = new Session(target);
    const abort = (): void => session.close();
    operation.signal.addEventListener('abort', abort);
    try {
      await session.#register(operation);
      await session.#connect(target, operation);
    } catch (error) {
      session.close();
      throw error;
    } finally {
      operation.signal.removeEventListener('abort', abort);
    }
    session.#onLost = onLost;
    return session;
  }

  /** The most bytes in a CIP request or reply. */
  get messageSize(): number {
    return (this.#connection?.size ?? 0) - 2;
  }

  /** Sends before it first awaits, so the caller's `sending` or `sendingWrite` goes right before it. */
  async request(request: Buffer): Promise<CipReply> {
    const reply = await this.#exchange(Command.connected, () => this.#socket.write_cip(request, true));
    const { connection, cip } = parsePacket(parseMessage(reply));
    if (connection?.sequence !== this.#socket.seq_conn) throw new Error('the reply is to another request');
    // Some targets repeat the id of the request.
    if (connection.id !== this.#connection?.replyId && connection.id !== this.#socket.id_conn) {
      throw new Error('the reply is of another connection');
    }
    return parseReply(cip, request);
  }

  /** Gives the connection back without waiting for the answer: controllers have few. */
  close(): void {
    this.#onLost = undefined;
    if (this.#connection && !this.#ended && !this.#pending) this.#socket.write_cip(this.#connection.close, false);
    this.#end(new Error('the connection was closed'));
  }

  async #register(operation: Operation): Promise<void> {
    operation.sending();
    this.#socket._handleDataEvent(await this.#exchange(Command.register, () => this.#socket.register()));
  }

  async #connect({ route, sizes }: SessionTarget, operation: Operation): Promise<void> {
    let refusal = '';
    for (const size of sizes) {
      const proposal = proposeConnection(encodeRoute(route), size);
      operation.sending();
      const message = await this.#exchange(Command.unconnected, () => this.#socket.write_cip(proposal.open, false));
      const reply = parseReply(parsePacket(parseMessage(message)).cip, proposal.open);
      if (reply.status === CipStatus.success) {
        const { requestId, replyId } = parseOpened(reply);
        this.#socket.id_conn = requestId;
        this.#socket.established_conn = true;
        this.#connection = { ...proposal, replyId };
        return;
      }
      refusal = explainOpenFailure(reply);
    }
    throw new Error(refusal);
  }

  async #exchange(command: number, send: () => void): Promise<Buffer> {
    if (this.#ended) throw this.#ended;
    if (this.#pending) throw new Error('a request is still unanswered');
    send();
    this.#pending = Promise.withResolvers();
    const bytes = await this.#pending.promise;
    const reply = parseMessage(bytes);
    if (reply.status !== 0) throw new Error(`the device refuses the message (EtherNet/IP status ${hex(reply.status)})`);
    if (reply.command !== command) throw new Error(`the reply is to another command: ${hex(reply.command)}`);
    if (command !== Command.register && reply.session !== this.#socket.session_id) {
      throw new Error('the reply is of another session');
    }
    return bytes;
  }

  #end(reason: Error): void {
    if (this.#ended) return;
    this.#ended = reason;
    this.#socket.destroy();
    this.#pending?.reject(reason);
    this.#onLost?.(reason);
  }
}
