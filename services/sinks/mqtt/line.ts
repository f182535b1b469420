// The sink's connection to its broker, and the status topic that tells of it.
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../../libs/core/values/status.ts';
import type { SinkSession, SinkTarget } from '../../../libs/hosts/sink-host/api.ts';
import { type BrokerClient, BrokerClosed, type Received } from '../broker/client.ts';
import { type BrokerOptions, connectBroker } from '../broker/connect.ts';
import { clientIdOf } from '../broker/keys.ts';
import type { Message } from '../broker/packets.ts';
import type { MqttSettings } from './keys.ts';
import type { Topics } from './topics.ts';

const redialMs = 50;
const restateMs = 250;

export function brokerOptions({ plant, sink, signal }: SinkTarget<MqttSettings>): BrokerOptions {
  const { settings, name, timeout } = sink;
  return { url: settings.url, settings, clientId: clientIdOf(settings, plant, name), timeoutMs: timeout, signal };
}

export class Line {
  readonly #session: SinkSession<MqttSettings>;
  readonly #topics: Topics;
  readonly #onCommand: ((message: Received, client: BrokerClient) => void) | undefined;
  readonly #offline: Message;
  #client: BrokerClient | undefined;
  #isBehind = true;
  #isLeaving = false;
  #isHolding = false;
  #heldLoss: Error | undefined;
  #mayWatch = true;
  #restating: NodeJS.Timeout | undefined;
  #lateWill: NodeJS.Timeout | undefined;

  constructor(
    session: SinkSession<MqttSettings>,
    topics: Topics,
    onCommand?: (message: Received, client: BrokerClient) => void,
  ) {
    this.#session = session;
    this.#topics = topics;
    this.#onCommand = onCommand;
    this.#offline = this.#status({ state: 'offline' });
    session.signal.addEventListener('abort', () => this.#leave(), { once: true });
  }

  /** Once `dial` has resolved. */
  get client(): BrokerClient {
    return this.#client as BrokerClient;
  }

  async dial(): Promise<void> {
    const client = await connectBroker({
      ...brokerOptions(this.#session),
      will: this.#offline,
      lost: (error) => this.#lost(error),
      received: (message) => this.#received(message),
    });
    this.#client = client;
    try {
      // At QoS 0 and in a clean session, a broker neither keeps a command for later nor delivers one again.
      if (this.#onCommand) await client.subscribe(this.#topics.command, 0);
      await this.#announce().catch((cause: unknown) => {
        const advice = `the login must be allowed to publish on the statusTopic, ${this.#topics.status}`;
        throw new Error(`${messageOf(cause)}; ${advice}`, { cause });
      });
      if (!(await this.#watch())) await this.dial();
    } catch (error) {
      client.drop();
      throw error;
    }
  }

  /** After the broker has closed the connection, to learn whether a message was the cause. */
  async redial(): Promise<void> {
    await sleep(redialMs, undefined, { signal: this.#session.signal });
    await this.dial();
  }

  /** While `work` runs, it is for `work` to deal with a broker that closes the connection. Gives what it missed. */
  async holding(work: () => Promise<void>): Promise<Error | undefined> {
    this.#isHolding = true;
    await work();
    this.#isHolding = false;
    return this.#heldLoss;
  }

  async setBehind(isBehind: boolean): Promise<void> {
    if (isBehind === this.#isBehind) return;
    this.#isBehind = isBehind;
    await this.#announce();
  }

  /** With `forGood`, no status is left behind. */
  async close(forGood: boolean): Promise<void> {
    this.#leave();
    await this.client.publish([this.#offline, ...(forGood ? [{ ...this.#offline, payload: '' }] : [])]);
    await this.client.close();
  }

  #status(state: object): Message {
    const { plant, sink } = this.#session;
    const payload = JSON.stringify({ ...state, plant, sink: sink.name });
    return { topic: this.#topics.status, payload, qos: sink.settings.qos, retain: sink.settings.retain };
  }

  #announce(): Promise<void> {
    const time = new Date().toISOString();
    return this.client.publishAll([this.#status({ state: 'online', behind: this.#isBehind, time })]);
  }

  /**
   * The will of an earlier connection may come after this one's status, so the sink reads its own status and corrects
   * it. In case it may not, it also repeats it once the broker must have given that connection up. False if the broker
   * has closed the connection for the asking.
   */
  async #watch(): Promise<boolean> {
    this.#heldLoss = undefined;
    clearTimeout(this.#lateWill);
    this.#lateWill = setTimeout(() => this.#restate(), 2 * this.#session.sink.settings.keepAlive + 5000).unref();
    if (!this.#mayWatch) return true;
    const error = await this.client.subscribe(this.#topics.status, 0).catch((thrown: unknown) => thrown);
    this.#mayWatch = error === undefined;
    return !(error instanceof BrokerClosed);
  }

  #restate(): void {
    this.#restating ??= setTimeout(() => {
      this.#restating = undefined;
      if (!this.#isLeaving) this.#announce().catch((error: Error) => this.#lost(error));
    }, restateMs).unref();
  }

  #received(message: Received): void {
    if (this.#isLeaving) return;
    if (message.topic === this.#topics.command) this.#onCommand?.(message, this.client);
    else if (message.topic === this.#topics.status && !message.payload.includes('"state":"online"')) this.#restate();
  }

  #lost(error: Error): void {
    if (this.#isLeaving) return;
    if (this.#isHolding && error instanceof BrokerClosed) this.#heldLoss = error;
    else this.#session.lost(error);
  }

  #leave(): void {
    this.#isLeaving = true;
    clearTimeout(this.#restating);
    clearTimeout(this.#lateWill);
  }
}
