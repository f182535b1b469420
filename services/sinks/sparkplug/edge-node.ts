// The edge node on one connection to a broker: its births, its numbering, and when it looks at the present.
import { setTimeout as delay } from 'node:timers/promises';
import { Allowance } from '../../../libs/core/helpers/allowance.ts';
import { takeTurn } from '../../../libs/core/helpers/turns.ts';
import { messageOf } from '../../../libs/core/values/status.ts';
import type { Item, Scan, SinkDevice, SinkSession } from '../../../libs/hosts/sink-host/api.ts';
import { alarmJson } from '../json.ts';
import { Aliases } from './aliases.ts';
import { asksForRebirth, describeAnswer, readCommand } from './commands.ts';
import { DataWriter } from './data-writer.ts';
import type { SparkplugSettings } from './definition.ts';
import { EdgeDevice, type Outlet } from './device.ts';
import { birthMetric, dataMetric, encodePayload, nodeMetrics, type Unnumbered } from './payloads.ts';
import type { Topics } from './topics.ts';

/** What the node needs of a broker. */
export interface Link {
  /** Whether it is reached by TLS. */
  readonly signed: boolean;
  /** The size of the largest message that it takes. */
  readonly mostBytes: number;
  /** At QoS 0. It throws if the broker takes no message of that size. */
  publish(topic: string, payload: Buffer): void;
  /** Resolves once the broker has read all that was published. */
  flush(): Promise<void>;
}

/** Between two looks at the present, and at least between two rebirths that hosts ask for. */
const pauseMs = 1000;
/** A scan that took longer to come is backlog, even if nothing else waits. */
const timelyMs = 5000;
/** Each write is audited, even if it is refused, so these bound what a flood can put on the disk. */
const [mostCommands, writesPerSecond] = [200, 500];

export class EdgeNode {
  readonly #session: SinkSession<SparkplugSettings>;
  readonly #link: Link;
  readonly #topics: Topics;
  readonly #bdSeq: number;
  readonly #writer = new DataWriter();
  readonly #writes = new Allowance(writesPerSecond);
  readonly #stopped = new AbortController();
  readonly #looks = new Map<EdgeDevice, Promise<void>>();
  #selected: readonly SinkDevice[] | undefined;
  #devices = new Map<string, EdgeDevice>();
  /** Set while births are under way. No data may go meanwhile. */
  #births: Promise<void> | undefined;
  #rebirth: 'free' | 'pausing' | 'asked' = 'free';
  #seq = 0;
  #isCaughtUp = false;
  #commands = 0;

  constructor(session: SinkSession<SparkplugSettings>, link: Link, topics: Topics, bdSeq: number) {
    this.#session = session;
    this.#link = link;
    this.#topics = topics;
    this.#bdSeq = bdSeq;
  }

  get isBorn(): boolean {
    return this.#selected !== undefined;
  }

  /** Nothing more is published, and the calls under way reject. */
  stop(reason: unknown): void {
    this.#stopped.abort(reason);
  }

  async select(devices: readonly SinkDevice[]): Promise<void> {
    const isFirst = !this.isBorn;
    this.#selected = devices;
    await this.#bear();
    if (isFirst) this.#inBackground(this.#watch());
    await this.#flush();
  }

  async send(items: readonly Item[]): Promise<void> {
    const scans = items.filter((item) => item.kind === 'scan' && this.#isTimely(item)) as Scan[];
    const turned = scans.filter((scan) => this.#devices.get(scan.device)?.isTurnedBy(scan));
    await Promise.all(turned.map(({ device }) => this.#look(this.#devices.get(device) as EdgeDevice)));
    while (this.#births) await this.#births;
    const timely = new Set<EdgeDevice>();
    for (const item of items) {
      if (item.kind === 'alarm') {
        const { event } = item;
        const problem = this.#tell(
          'alarm',
          alarmJson(event),
          event.time,
          !this.#isRecent(event.receivedAt ?? event.time),
        );
        if (problem !== undefined) this.#session.refused(1, `the alarm ${event.alarm}: ${problem}`);
        continue;
      }
      const device = this.#devices.get(item.device);
      if (device === undefined) {
        this.#session.refused(item.changes.length, `${item.device} is no longer among the edge node's devices`);
        continue;
      }
      const isTimely = this.#isTimely(item);
      device.tell(item, isTimely);
      if (isTimely) timely.add(device);
    }
    for (const device of timely) device.settle();
    await this.#flush();
  }

  async caughtUp(isCaughtUp: boolean): Promise<void> {
    this.#isCaughtUp = isCaughtUp;
    if (!isCaughtUp) return;
    const doubted = [...this.#devices.values()].filter((device) => device.needsWatching);
    await Promise.all(doubted.map((device) => this.#look(device)));
    while (this.#births) await this.#births;
    for (const device of this.#devices.values()) device.settle();
  }

  /** Takes an NCMD. */
  nodeCommand(payload: Buffer, retained: boolean): void {
    if (retained || !this.isBorn || !asksForRebirth(payload)) return;
    const wasFree = this.#rebirth === 'free';
    this.#rebirth = 'asked';
    if (wasFree) this.#inBackground(this.#serveRebirths());
  }

  /** Takes a DCMD. Its aliases are looked up at once, in the birth that is the latest as it arrives. */
  deviceCommand(device: string, payload: Buffer, isRetained: () => Promise<boolean>): void {
    if (this.#stopped.signal.aborted) return;
    const admits = (writes: number): boolean => this.#commands < mostCommands && this.#writes.take(writes);
    const command = readCommand(device, this.#devices.get(device), payload, admits);
    if (command.isTurnedAway) {
      if (this.isBorn && !this.#births) this.#answer(describeAnswer(command, []));
      return;
    }
    this.#commands++;
    const answer = async (): Promise<void> => {
      const retained = await isRetained();
      const outcomes = await this.#session.write({ ...command, retained }, this.#link.signed);
      while (!this.isBorn) await this.#pause(pauseMs / 10);
      while (this.#births) await this.#births;
      this.#answer(describeAnswer(command, outcomes));
      this.#commands--;
    };
    this.#inBackground(answer());
  }

  #answer(text: string): void {
    const problem = this.#tell('answer', text, Date.now(), false);
    if (problem !== undefined) this.#session.log.warn(`a command was not answered: ${problem}`);
  }

  #isRecent(receivedMs: number): boolean {
    return this.#isCaughtUp && Date.now() - receivedMs < timelyMs;
  }

  #isTimely({ cause, changes }: Scan): boolean {
    return cause === 'changed' ? this.#isRecent(changes[0]?.receivedMs ?? 0) : this.#isCaughtUp;
  }

  /** The NBIRTH and every DBIRTH, after any that are under way. */
  #bear(): Promise<void> {
    const births = (this.#births ?? Promise.resolve())
      .then(() => this.#publishBirths())
      .then(() => {
        if (this.#births === births) this.#births = undefined;
      });
    this.#births = births;
    return births;
  }

  async #publishBirths(): Promise<void> {
    const { sink } = this.#session;
    const before = this.#devices;
    const outlet: Outlet = {
      writer: this.#writer,
      aliases: new Aliases(),
      mostBytes: this.#link.mostBytes,
      takesWrites: sink.writes.length > 0,
      publish: (type, device, payload) => this.#publish(this.#topics.device(type, device), payload),
      refused: (count, reason) => this.#session.refused(count, reason),
    };
    this.#devices = new Map(
      this.#selected?.map((one) => [one.name, new EdgeDevice(one, outlet, before.get(one.name))]),
    );
    for (const [name, device] of before) if (!this.#devices.has(name)) device.bury();

    const timeMs = Date.now();
    const metrics = [
      birthMetric(nodeMetrics.bdSeq, { value: this.#bdSeq, timeMs }),
      birthMetric(nodeMetrics.rebirth, { value: false, timeMs }),
    ];
    if (outlet.takesWrites) metrics.push(birthMetric(nodeMetrics.answer, { value: null, timeMs }));
    if (sink.alarms.length > 0) metrics.push(birthMetric(nodeMetrics.alarm, { value: null, timeMs }));
    this.#seq = 0;
    this.#publish(this.#topics.node('NBIRTH'), (seq) => encodePayload(metrics, seq));
    // Each goes as soon as it is read, so that a slow device does not age the others' values.
    const devices = [...this.#devices.values()];
    await Promise.all(
      devices.map(async (device) => {
        const present = await this.#session.present(device.source);
        await takeTurn();
        device.show(present);
      }),
    );
    if (this.#isCaughtUp) for (const device of devices) device.settle();
  }

  /** However many requests come, births take at most half of the time. */
  async #serveRebirths(): Promise<void> {
    while (this.#rebirth === 'asked') {
      const startedAt = performance.now();
      this.#rebirth = 'pausing';
      await this.#bear();
      await this.#flush();
      await this.#pause(Math.max(pauseMs, performance.now() - startedAt));
    }
    this.#rebirth = 'free';
  }

  /** Keeps the live values true where the journal does not: behind a backlog, and through a gap. */
  async #watch(): Promise<never> {
    for (let seq = this.#seq; ; seq = this.#seq) {
      await this.#pause(pauseMs);
      // A broker that has stopped reading is given no more.
      if (seq !== this.#seq) await this.#flush();
      if (this.#births) continue;
      for (const device of this.#devices.values()) {
        device.settle(pauseMs);
        if (!this.#isCaughtUp || device.needsWatching) this.#inBackground(this.#look(device));
      }
    }
  }

  /** One at a time for each device, so that an older answer cannot follow a newer one. */
  #look(device: EdgeDevice): Promise<void> {
    const read = async (): Promise<void> => {
      const present = await this.#session.present(device.source);
      // A birth that began meanwhile reads the present for itself.
      if (!this.#births && this.#devices.get(device.source.name) === device) device.show(present);
    };
    const look = this.#looks.get(device) ?? read().finally(() => this.#looks.delete(device));
    this.#looks.set(device, look);
    return look;
  }

  /** Says why not, if the message is too large for the broker. */
  #tell(metric: 'answer' | 'alarm', value: string, timeMs: number, isHistorical: boolean): string | undefined {
    const data = { ...dataMetric(nodeMetrics[metric], { value, timeMs }), isHistorical: isHistorical || undefined };
    try {
      this.#publish(this.#topics.node('NDATA'), (seq) => encodePayload([data], seq));
      return undefined;
    } catch (error) {
      this.#stopped.signal.throwIfAborted();
      return messageOf(error);
    }
  }

  #publish(topic: string, payload: Unnumbered): void {
    this.#stopped.signal.throwIfAborted();
    this.#link.publish(topic, payload(this.#seq));
    this.#seq = (this.#seq + 1) % 256;
  }

  async #flush(): Promise<void> {
    await this.#link.flush();
    this.#stopped.signal.throwIfAborted();
  }

  #pause(ms: number): Promise<void> {
    return delay(ms, undefined, { signal: this.#stopped.signal });
  }

  #inBackground(work: Promise<unknown>): void {
    work.catch((error: Error) => {
      if (!this.#stopped.signal.aborted) this.#session.lost(error);
    });
  }
}
