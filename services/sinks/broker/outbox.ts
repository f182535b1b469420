// The messages on their way to a broker: in order, within its Receive Maximum, until it has answered each.
import { type BrokerLimits, type Message, measure, type Sized, writePublish } from './packets.ts';

export interface Refused<M extends Message = Message> {
  readonly message: M;
  /** MQTT 5's reason code. */
  readonly code: number;
  readonly reason: string;
}

export const packetTooLarge = 0x95;

/** The ids above are the library's, for subscriptions. */
export const lastPublishId = 60_000;

const mostInFlight = 1000;
const mostWriteBytes = 128 * 1024;
/** How long TCP may wait with its acknowledgement. */
const delayedAckMs = 40;
const mostNudges = 3;

export interface Wire {
  write(bytes: Buffer): void;
  /** Sends a PINGREQ. `answered` is called with its PINGRESP. */
  ping(answered: () => void): void;
  /** Nothing has been answered for the whole timeout. */
  silent(): void;
}

interface Call {
  readonly sized: readonly Sized[];
  next: number;
  /** The messages and pings that have yet to be answered. */
  open: number;
  readonly refused: Refused[];
  resolve(refused: Refused[]): void;
  reject(error: Error): void;
}

export class Outbox {
  readonly #limits: BrokerLimits;
  readonly #wire: Wire;
  readonly #window: number;
  readonly #calls = new Set<Call>();
  readonly #inFlight = new Map<number, { readonly call: Call; readonly message: Message }>();
  readonly #watchdog: NodeJS.Timeout;
  #nudges = 0;
  #wroteAt = 0;
  #lastId = 0;
  #isDue = false;
  #failure: Error | undefined;

  constructor(limits: BrokerLimits, timeoutMs: number, wire: Wire) {
    this.#limits = limits;
    this.#wire = wire;
    this.#window = Math.min(limits.receiveMaximum, mostInFlight);
    this.#watchdog = setTimeout(() => this.#calls.size > 0 && wire.silent(), timeoutMs).unref();
  }

  /** Those that were written, and that the broker is not known to have taken. */
  get unanswered(): Message[] {
    const untaken = [...this.#calls].flatMap(({ sized, next, refused }) => [
      ...refused,
      ...sized.slice(0, next).filter(({ qos }) => qos === 0),
    ]);
    return [...untaken, ...this.#inFlight.values()].map(({ message }) => message);
  }

  publish(messages: readonly Message[]): Promise<Refused[]> {
    if (this.#failure) return Promise.reject(this.#failure);
    const most = this.#limits.maximumPacketSize;
    const sized: Sized[] = [];
    const refused: Refused[] = [];
    for (const message of messages) {
      const each = measure(message, this.#limits);
      if (each.bytes <= most) sized.push(each);
      else refused.push({ message, code: packetTooLarge, reason: `it has ${each.bytes} bytes, and may have ${most}` });
    }
    if (sized.length === 0) return Promise.resolve(refused);
    return new Promise((resolve, reject) => {
      if (this.#calls.size === 0) this.#watchdog.refresh();
      this.#calls.add({ sized, next: 0, open: sized.length, refused, resolve, reject });
      this.#flush();
    });
  }

  /** Takes a PUBACK. */
  acknowledged(id: number, refusal?: Omit<Refused, 'message'>): void {
    const sent = this.#inFlight.get(id);
    if (sent === undefined) return;
    this.#inFlight.delete(id);
    if (refusal) sent.call.refused.push({ message: sent.message, ...refusal });
    this.#answered(sent.call, 1);
  }

  fail(error: Error): void {
    this.#failure = error;
    clearTimeout(this.#watchdog);
    for (const call of this.#calls) call.reject(error);
    this.#calls.clear();
    this.#inFlight.clear();
  }

  #answered(call: Call, count: number): void {
    call.open -= count;
    if (call.open === 0 && this.#calls.delete(call)) call.resolve(call.refused);
    this.#nudges = 0;
    this.#heard();
  }

  /** Goes on after all the answers that came together. */
  #heard(): void {
    if (this.#isDue) return;
    this.#isDue = true;
    setImmediate(() => {
      this.#isDue = false;
      if (this.#failure || this.#calls.size === 0) return;
      if (this.#nudges === 0) this.#watchdog.refresh();
      const wroteAt = this.#wroteAt;
      this.#flush();
      // A broker that leaves Nagle's algorithm on, as Mosquitto does, holds its other answers back until TCP has
      // acknowledged these. With nothing more to send, a ping carries that acknowledgement.
      const isWaiting = wroteAt === this.#wroteAt && performance.now() - wroteAt < delayedAckMs;
      if (isWaiting && this.#nudges++ < mostNudges) this.#wire.ping(() => this.#heard());
    });
  }

  #flush(): void {
    for (const call of this.#calls) while (call.next < call.sized.length) if (!this.#writeSome(call)) return;
  }

  /** False if the window is full. */
  #writeSome(call: Call): boolean {
    let [end, bytes, room] = [call.next, 0, this.#window - this.#inFlight.size];
    for (; end < call.sized.length && bytes < mostWriteBytes; end++) {
      const sized = call.sized[end] as Sized;
      room -= sized.qos;
      if (room < 0) break;
      bytes += sized.bytes;
    }
    if (bytes === 0) return false;
    const buffer = Buffer.allocUnsafe(bytes);
    let unacknowledged = 0;
    for (let at = 0; call.next < end; call.next++) {
      const sized = call.sized[call.next] as Sized;
      if (sized.qos === 0) unacknowledged++;
      else this.#inFlight.set(this.#nextId(), { call, message: sized.message });
      at = writePublish(buffer, at, sized, this.#lastId, this.#limits);
    }
    this.#wire.write(buffer);
    this.#wroteAt = performance.now();
    // A broker reads in order, so its answer to a ping shows that it has read all before.
    if (unacknowledged > 0) this.#wire.ping(() => this.#answered(call, unacknowledged));
    return true;
  }

  #nextId(): number {
    do this.#lastId = (this.#lastId % lastPublishId) + 1;
    while (this.#inFlight.has(this.#lastId));
    return this.#lastId;
  }
}
