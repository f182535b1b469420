// One connection to a broker, with a clean session. It never reconnects, and keeps nothing for a later connection.
import type { Socket } from 'node:net';
import { type IPublishPacket, type MqttClient, type Packet, ReasonCodes } from 'mqtt';
import { Outbox, type Refused } from './outbox.ts';
import type { BrokerLimits, Message } from './packets.ts';
import { explain } from './socket.ts';

export interface Received {
  readonly topic: string;
  readonly payload: Buffer;
  /** MQTT 3.1.1 marks only what the broker held before the subscription. */
  readonly retained: boolean;
  readonly responseTopic: string | undefined;
  readonly correlation: Buffer | undefined;
}

export interface BrokerListener {
  /** The connection has ended, and not by `close`, `drop` or the signal. Calls under way reject with the same error. */
  lost?(error: Error): void;
  received?(message: Received): void;
}

/** The broker has closed the connection, as it may do to refuse a message. */
export class BrokerClosed extends Error {
  /** The message at fault, if there is one, is among these. */
  readonly unanswered: readonly Message[];

  constructor(message: string, unanswered: readonly Message[]) {
    super(message);
    this.unanswered = unanswered;
  }
}

const takenOver = 0x8e;
/** The reason codes that may tell of one message. The others tell of the broker's state, such as its quota. */
const aboutMessage = new Set([0x80, 0x81, 0x82, 0x83, 0x87, 0x90, 0x95, 0x99, 0x9a, 0x9b]);

export function reasonOf(code: number, said?: string): string {
  const name = (ReasonCodes as Record<number, string>)[code]?.toLowerCase() ?? `reason code ${code}`;
  return said ? `${name}: ${said.slice(0, 200)}` : name;
}

export interface Link {
  readonly url: string;
  readonly mqtt: MqttClient;
  readonly socket: Socket;
  readonly limits: BrokerLimits;
  readonly timeoutMs: number;
  readonly signal: AbortSignal;
}

export class BrokerClient {
  readonly url: string;
  readonly limits: BrokerLimits;
  readonly #link: Link;
  readonly #listener: BrokerListener;
  readonly #outbox: Outbox;
  /** One for each ping that has yet to be answered, the library's own too. */
  readonly #pings: (() => void)[] = [];
  readonly #waiting = new Set<(error: Error) => void>();
  readonly #abort = (): void => this.drop();
  #ended: Error | undefined;

  constructor(link: Link, listener: BrokerListener) {
    const { url, mqtt, socket, limits, timeoutMs, signal } = link;
    this.url = url;
    this.limits = limits;
    this.#link = link;
    this.#listener = listener;
    this.#outbox = new Outbox(limits, timeoutMs, {
      write: (bytes) => {
        mqtt.stream.cork();
        mqtt.stream.write(bytes);
        process.nextTick(() => mqtt.stream.uncork());
      },
      ping: (answered) => this.#ping(answered),
      silent: () => this.#silent(),
    });
    mqtt.on('packetsend', ({ cmd }) => cmd === 'pingreq' && this.#pings.push(() => {}));
    mqtt.on('packetreceive', (packet) => this.#ended ?? this.#take(packet));
    mqtt.on('error', (error) => (/keepalive/i.test(error.message) ? this.#silent() : this.#closed(explain(error))));
    mqtt.on('close', () => this.#closed());
    socket.on('close', () => this.#closed());
    signal.addEventListener('abort', this.#abort);
  }

  /**
   * Sends in order, after those of earlier calls. It resolves once the broker has acknowledged each message of QoS 1,
   * and has read each of QoS 0. It gives those that were refused, and rejects if the broker is silent or over quota.
   * QoS and retain are lowered to what the broker offers.
   */
  publish<M extends Message>(messages: readonly M[]): Promise<Refused<M>[]> {
    return this.#outbox.publish(messages) as Promise<Refused<M>[]>;
  }

  /** The same for messages that must all be taken. */
  async publishAll(messages: readonly Message[]): Promise<void> {
    const [first] = await this.publish(messages);
    if (first) throw new Error(`${this.url} refused a message on ${first.message.topic}: ${first.reason}`);
  }

  /** What the broker retains is delivered too. MQTT 5 is asked to keep the retain flag on all that follows. */
  async subscribe(filter: string, qos: 0 | 1): Promise<void> {
    const options = this.limits.version === '5' ? { qos, rap: true } : { qos };
    const refusal = await this.#wait<Error | null>((done) => this.#link.mqtt.subscribe(filter, options, done));
    if (this.#ended) throw this.#ended;
    if (refusal) throw new Error(`${this.url} refused the subscription to ${filter} (${refusal.message})`);
  }

  /** Resolves once the broker has read all that was written, and its answers so far have been delivered. */
  roundTrip(): Promise<void> {
    return this.#wait((done) => this.#ping(done));
  }

  /** Says goodbye, so that the broker discards the will, unless `withWill` asks an MQTT 5 broker for it. Never rejects. */
  async close(withWill = false): Promise<void> {
    const { mqtt, socket, timeoutMs } = this.#link;
    if (!this.#end(new Error(`the connection to ${this.url} was closed`))) return;
    const timer = setTimeout(() => socket.destroy(), Math.min(timeoutMs, 2000));
    await new Promise((resolve) => {
      socket.once('close', resolve);
      mqtt.end(false, withWill && this.limits.version === '5' ? { reasonCode: 4 } : {});
    });
    clearTimeout(timer);
  }

  /** Drops the socket, so that the broker publishes the will. */
  drop(): void {
    this.#end(new Error(`the connection to ${this.url} was given up`));
    this.#link.mqtt.stream.destroy();
    this.#link.socket.destroy();
  }

  #take(packet: Packet): void {
    if (packet.cmd === 'pingresp') this.#pings.shift()?.();
    else if (packet.cmd === 'publish') this.#listener.received?.(toReceived(packet));
    else if (packet.cmd === 'puback' && (packet.reasonCode ?? 0) < 0x80)
      this.#outbox.acknowledged(packet.messageId ?? 0);
    else if (packet.cmd === 'puback' || packet.cmd === 'disconnect') {
      const code = packet.reasonCode ?? 0;
      const reason = reasonOf(code, packet.properties?.reasonString);
      if (code === takenOver)
        this.#lose(new Error(`${this.url} gave the connection to another with the same clientId`));
      else if (!aboutMessage.has(code)) this.#lose(new Error(`${this.url} takes nothing more: ${reason || 'it left'}`));
      else if (packet.cmd === 'disconnect') this.#closed(reason);
      else this.#outbox.acknowledged(packet.messageId ?? 0, { code, reason });
    }
  }

  #ping(answered: () => void): void {
    if (this.#ended) return;
    const before = this.#pings.length;
    this.#link.mqtt.sendPing();
    if (this.#pings.length > before) this.#pings[before] = answered;
  }

  #wait<T>(start: (done: (result: T) => void) => void): Promise<T> {
    if (this.#ended) return Promise.reject(this.#ended);
    const { promise, resolve, reject } = Promise.withResolvers<T>();
    const timer = setTimeout(() => this.#silent(), this.#link.timeoutMs);
    this.#waiting.add(reject);
    start(resolve);
    return promise.finally(() => {
      clearTimeout(timer);
      this.#waiting.delete(reject);
    });
  }

  #silent(): void {
    this.#lose(new Error(`${this.url} has stopped answering`));
  }

  #closed(reason?: string): void {
    if (this.#ended) return;
    const why = reason ? `: ${reason}` : '';
    this.#lose(new BrokerClosed(`${this.url} closed the connection${why}`, this.#outbox.unanswered));
  }

  #lose(error: Error): void {
    if (!this.#end(error)) return;
    this.drop();
    this.#listener.lost?.(error);
  }

  #end(error: Error): boolean {
    if (this.#ended) return false;
    this.#ended = error;
    this.#outbox.fail(error);
    for (const reject of this.#waiting) reject(error);
    const { socket, signal } = this.#link;
    socket.once('close', () => signal.removeEventListener('abort', this.#abort));
    if (socket.closed) signal.removeEventListener('abort', this.#abort);
    return true;
  }
}

function toReceived({ topic, payload, retain, properties }: IPublishPacket): Received {
  const { responseTopic, correlationData: correlation } = properties ?? {};
  return { topic, payload: payload as Buffer, retained: retain, responseTopic, correlation };
}
