// Gets messages to the broker past those that it refuses. A message is given up only if the broker has taken another,
// and has then refused it again. So a broker that takes nothing loses nothing.
import { BrokerClosed } from '../broker/client.ts';
import type { Refused } from '../broker/outbox.ts';
import { measure } from '../broker/packets.ts';
import type { Outgoing, Refuse } from './encoder.ts';
import type { Line } from './line.ts';

/** MQTT 3.1.1 tells no limit. A scan is split to fit the 1 MiB that nats-server and others begin with. */
const mostScanBytes = 1_000_000;
const lessonMs = 15 * 60_000;
const mostProbes = 8;
/** Not authorized, and topic name invalid. */
const aboutTopic = new Set([0x87, 0x90]);

/** The broker refuses messages on a topic from this size on. */
interface Lesson {
  readonly bytes: number;
  readonly reason: string;
  readonly until: number;
}

/** By a sink's settings: what a search had learnt when it was cut short. Or a long one would never end. */
const unfinished = new WeakMap<object, Map<string, Lesson>>();

export class Delivery {
  /** The sink's data topics, on which it may ask whether the broker takes anything. */
  topics: readonly string[] = [];
  /** Set once the connection has ended with no message at fault. The broker may have lost what it retained. */
  interruption: Error | undefined;
  readonly #line: Line;
  readonly #settings: object;
  readonly #lessons: Map<string, Lesson>;
  /** The topics that an MQTT 5 broker is known to refuse. It costs little to go on trying them. */
  readonly #denied = new Set<string>();
  /** The latest that was taken. Sent again, it is only a repeat. */
  #witness: Outgoing | undefined;
  #lessonCount = 0;

  constructor(line: Line, settings: object) {
    this.#line = line;
    this.#settings = settings;
    this.#lessons = unfinished.get(settings) ?? new Map();
  }

  async deliver(messages: Outgoing[], refuse: Refuse): Promise<void> {
    const missed = await this.#line.holding(async () => {
      const lessonsBefore = this.#lessonCount;
      let closed: BrokerClosed | undefined;
      let rest = this.#screen(messages, refuse);
      for (let width = rest.length; rest.length > 0; ) {
        const [part, lessons] = [rest.slice(0, width), this.#lessonCount];
        const answer = await this.#try(part);
        let done: number;
        if (answer instanceof BrokerClosed) {
          closed = answer;
          done = await this.#afterClose(part, answer);
          width = 1;
        } else {
          done = await this.#afterAnswer(part, answer, refuse);
          width *= 2;
        }
        rest = lessons === this.#lessonCount ? rest.slice(done) : this.#screen(rest.slice(done), refuse);
      }
      unfinished.delete(this.#settings);
      if (this.#lessonCount === lessonsBefore) this.interruption ??= closed;
    });
    this.interruption ??= missed;
  }

  /** The connection is open again when it gives a BrokerClosed. */
  async #try(messages: readonly Outgoing[]): Promise<Refused<Outgoing>[] | BrokerClosed> {
    try {
      return await this.#line.client.publish(messages);
    } catch (error) {
      if (!(error instanceof BrokerClosed)) throw error;
      await this.#line.redial();
      return error;
    }
  }

  /** Closing is how MQTT 3.1.1 refuses, and it names no message. Gives how many are done with. */
  async #afterClose(part: Outgoing[], closed: BrokerClosed): Promise<number> {
    if (part.length > 1) {
      const unanswered = new Set(closed.unanswered);
      const taken = Math.max(
        0,
        part.findIndex((message) => unanswered.has(message)),
      );
      this.#witness = part[taken - 1] ?? this.#witness;
      return taken;
    }
    const message = part[0] as Outgoing;
    await this.#vouch(message, `${closed.message}, at a message on ${message.topic}`);
    const again = await this.#try(part);
    if (again instanceof BrokerClosed) this.#learn(message, 'it closes the connection');
    else if (again.length === 0) {
      this.#witness = message;
      return 1;
    }
    return 0;
  }

  /** Gives how many are done with. */
  async #afterAnswer(part: Outgoing[], refused: Refused<Outgoing>[], refuse: Refuse): Promise<number> {
    const untaken = new Set(refused.map(({ message }) => message));
    this.#witness = part.findLast((message) => !untaken.has(message)) ?? this.#witness;
    const news = refused.filter(({ message, code }) => !aboutTopic.has(code) || !this.#denied.has(message.topic));
    if (news[0]) await this.#confirm(news, this.#wording(news[0].message, news[0].reason));
    // What is sent in a refused message's place must come before those that followed it.
    const replaced = new Set(news.filter(({ code }) => !aboutTopic.has(code)).map(({ message }) => message));
    const done = replaced.size === 0 ? part.length : part.findIndex((message) => replaced.has(message));
    const over = new Set(refused.length === 0 ? [] : part.slice(0, done));
    for (const { message, reason } of refused)
      if (over.has(message)) refuse(message.count, this.#wording(message, reason));
    return done;
  }

  async #confirm(refused: Refused<Outgoing>[], complaint: string): Promise<void> {
    const messages = refused.map(({ message }) => message);
    await this.#vouch(messages[0] as Outgoing, complaint);
    const again = await this.#line.client.publish(messages);
    // Those that it has now taken are out of order, so the host must send all again.
    if (again.length < messages.length) throw new Error(complaint);
    for (const { message, code, reason } of again) {
      if (aboutTopic.has(code)) this.#denied.add(message.topic);
      else this.#learn(message, reason);
    }
  }

  /** Throws unless the broker takes something. With nothing to repeat, it is asked with empty messages, unretained. */
  async #vouch({ topic, qos }: Outgoing, complaint: string): Promise<void> {
    const { topics } = this;
    const count = Math.min(mostProbes, topics.length);
    const shift = Math.random();
    const others = Array.from({ length: count }, (_, n) => topics[Math.floor(((n + shift) * topics.length) / count)]);
    const probes = [...new Set([topic, ...(others as string[])])].map(
      (each): Outgoing => ({ topic: each, payload: '', qos, retain: false, count: 0 }),
    );
    for (const probe of this.#witness ? [this.#witness] : probes) {
      const answer = await this.#try([probe]);
      if (!(answer instanceof BrokerClosed) && answer.length === 0) return;
    }
    throw new Error(`${complaint}; it takes no other data either, so all of it waits`);
  }

  #learn(message: Outgoing, reason: string): void {
    const { bytes } = measure(message, this.#line.client.limits);
    const known = this.#lessons.get(message.topic);
    if (known === undefined || bytes < known.bytes)
      this.#lessons.set(message.topic, { bytes, reason, until: performance.now() + lessonMs });
    this.#lessonCount++;
    unfinished.set(this.#settings, this.#lessons);
  }

  /** Replaces or leaves out what the broker is known to refuse. */
  #screen(messages: Outgoing[], refuse: Refuse): Outgoing[] {
    const passed: Outgoing[] = [];
    const screen = (message: Outgoing): void => {
      const reason = this.#obstacle(message);
      if (reason === undefined) passed.push(message);
      else {
        if (message.count === 1) refuse(1, this.#wording(message, reason));
        for (const each of message.smaller?.() ?? []) screen(each);
      }
    };
    for (const message of messages) screen(message);
    return passed;
  }

  #obstacle(message: Outgoing): string | undefined {
    const { limits } = this.#line.client;
    const { topic, payload, count } = message;
    const most = count > 1 ? Math.min(limits.maximumPacketSize, mostScanBytes) : limits.maximumPacketSize;
    if (this.#lessons.size === 0 && 3 * (topic.length + payload.length) + 16 < most) return undefined;
    const { bytes } = measure(message, limits);
    if (bytes > most) return `it has ${bytes} bytes, and the limit is ${most}`;
    const lesson = this.#lessons.get(topic);
    if (lesson === undefined) return undefined;
    if (lesson.until < performance.now()) return void this.#lessons.delete(topic);
    // A scan stays well clear of the size that failed, since the limit may be anywhere below it.
    return bytes * (count > 1 ? 1.5 : 1) >= lesson.bytes ? lesson.reason : undefined;
  }

  #wording({ topic }: Outgoing, reason: string): string {
    return `${this.#line.client.url} refused a message on ${topic}: ${reason}`;
  }
}
