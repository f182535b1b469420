import type { Item, SinkConnection, SinkDevice, SinkDriver, SinkSession } from '../../../libs/hosts/sink-host/api.ts';
import { testBroker } from '../broker/connect.ts';
import { Commands } from './commands.ts';
import { Delivery } from './delivery.ts';
import { Encoder } from './encoder.ts';
import type { MqttSettings } from './keys.ts';
import { Ledger } from './ledger.ts';
import { brokerOptions, Line } from './line.ts';
import { Topics } from './topics.ts';

/** Time for the host to note what was sent, before it is told to connect anew. */
const settleMs = 200;

class MqttConnection implements SinkConnection {
  readonly #session: SinkSession<MqttSettings>;
  readonly #topics: Topics;
  readonly #ledger: Ledger;
  readonly #commands: Commands | undefined;
  readonly #line: Line;
  readonly #delivery: Delivery;
  #encoder: Encoder;

  constructor(session: SinkSession<MqttSettings>, ledger: Ledger) {
    const { settings, name, writes } = session.sink;
    const topics = new Topics(settings, session.plant, name);
    const commands = writes.length > 0 ? new Commands(session, topics) : undefined;
    this.#session = session;
    this.#topics = topics;
    this.#ledger = ledger;
    this.#commands = commands;
    this.#line = new Line(session, topics, commands?.take.bind(commands));
    this.#delivery = new Delivery(this.#line, settings);
    this.#encoder = new Encoder(settings, topics, []);
  }

  async open(): Promise<void> {
    const missed = await this.#line.holding(() => this.#line.dial());
    if (missed) throw missed;
  }

  async select(devices: readonly SinkDevice[]): Promise<void> {
    const { settings } = this.#session.sink;
    this.#encoder = new Encoder(settings, this.#topics, devices);
    this.#commands?.select(devices);
    const topics = [...this.#encoder.owners.keys()];
    this.#delivery.topics = topics;
    const retained = new Set(this.#encoder.retains ? topics : []);
    if (settings.retain) retained.add(this.#topics.status);
    await this.#keepOnly(retained);
  }

  async send(items: readonly Item[]): Promise<void> {
    // They count only if the host does not send them again.
    const refusals = new Map<string, number>();
    const refuse = (count: number, reason: string): void =>
      void refusals.set(reason, count + (refusals.get(reason) ?? 0));
    await this.#delivery.deliver(this.#encoder.encode(items, refuse), refuse);
    for (const [reason, count] of refusals) if (count > 0) this.#session.refused(count, reason);
    this.#tellInterruption();
  }

  caughtUp(isCaughtUp: boolean): Promise<void> {
    return this.#line.setBehind(!isCaughtUp);
  }

  async close(forGood: boolean): Promise<void> {
    if (forGood) await this.#keepOnly(new Set(this.#session.sink.settings.retain ? [this.#topics.status] : []));
    await this.#line.close(forGood);
  }

  #keepOnly(retained: ReadonlySet<string>): Promise<void> {
    const { log, sink } = this.#session;
    return this.#ledger.keepOnly(retained, async (stale) => {
      const clearings = stale.map((topic) => ({ topic, payload: '', qos: sink.settings.qos, retain: true, count: 1 }));
      const reasons: string[] = [];
      await this.#delivery.deliver(clearings, (_, reason) => reasons.push(reason));
      if (reasons.length > 0) log.warn(`${reasons.length} retained messages could not be cleared: ${reasons[0]}`);
      this.#tellInterruption();
    });
  }

  /** A new connection states every value again. */
  #tellInterruption(): void {
    const { interruption } = this.#delivery;
    if (interruption)
      setTimeout(() => this.#session.signal.aborted || this.#session.lost(interruption), settleMs).unref();
  }
}

export const mqttDriver: SinkDriver<MqttSettings> = {
  holdsPresent: true,
  test: (target) => testBroker(brokerOptions(target)),
  async connect(session) {
    const connection = new MqttConnection(session, await Ledger.open(session));
    await connection.open();
    return connection;
  },
};
