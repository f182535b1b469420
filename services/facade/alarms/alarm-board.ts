import { isGood, Status } from '../../../libs/core/values/status.ts';
import { createAlarmCheck, removalOf } from '../../../libs/data/alarms/describe.ts';
import type { AlarmEvent } from '../../../libs/data/alarms/event.ts';
import { type AlarmPage, evaluatorKey, statesOf } from '../../../libs/data/alarms/pages.ts';
import { alarmLease, alarmsBucket } from '../../../libs/data/alarms/stores.ts';
import type { Generation } from '../../../libs/plant/generations/generation.ts';
import type { BucketWatch, Bus } from '../../../libs/platform/bus/types.ts';

export interface BoardListener {
  event(event: AlarmEvent): void;
  /** The alarms service has stopped evaluating, or is back. */
  evaluating(isEvaluating: boolean): void;
}

/** The stored state of the alarms that this facade serves, and their events as they are stored. */
export class AlarmBoard {
  readonly #bus: Bus;
  readonly #listener: BoardListener;
  readonly #pages = new Map<string, Map<string, AlarmEvent>>();
  /** The last event that clients were given of each alarm. */
  readonly #told = new Map<string, AlarmEvent>();
  #watches: readonly BucketWatch<unknown>[] = [];
  #exists: (path: string) => boolean = () => false;
  #namespaces = new Map<string, string>();
  #isUsed = false;
  #evaluating = false;
  /** Whether a client has learnt that nobody evaluates. */
  #owesReturn = false;

  constructor(bus: Bus, listener: BoardListener) {
    this.#bus = bus;
    this.#listener = listener;
  }

  get size(): number {
    return this.#told.size;
  }

  /** Nothing is watched until a plant has alarms. */
  async apply({ plant }: Generation): Promise<void> {
    this.#isUsed = plant.alarms !== undefined;
    if (this.#isUsed && this.#watches.length === 0) this.#watch();
    await Promise.all(this.#watches.map(({ loaded }) => loaded));
    this.#exists = createAlarmCheck(plant);
    this.#namespaces = new Map(plant.devices.map(({ name, namespace }) => [name, namespace]));
    for (const [alarm, event] of this.#told) {
      if (this.namespaceOf(alarm) !== undefined) continue;
      this.#told.delete(alarm);
      if (event.retain) this.#listener.event(removalOf(event));
    }
    for (const states of this.#pages.values()) for (const event of states.values()) this.#catchUp(event);
  }

  /** Undefined for an alarm that this facade does not serve. */
  namespaceOf(alarm: string): string | undefined {
    return this.#exists(alarm) ? this.#namespaces.get(alarm.slice(0, alarm.indexOf('/'))) : undefined;
  }

  /** What a ConditionRefresh repeats. While nobody evaluates, no state passes for a current one. */
  retained(): AlarmEvent[] {
    this.#owesReturn ||= !this.#evaluating && this.#told.size > 0;
    return [...this.#told.values()]
      .filter(({ retain }) => retain)
      .map((event) =>
        this.#evaluating || !isGood(event.quality) ? event : { ...event, quality: Status.UncertainLastUsableValue },
      );
  }

  close(): void {
    for (const watch of this.#watches) watch.close();
  }

  #watch(): void {
    this.#watches = [
      this.#bus.bucket<AlarmPage>(alarmsBucket).watch((key, entry) => this.#onPage(key, entry?.value)),
      this.#bus.bucket(alarmLease).watch((key, entry) => {
        if (key === evaluatorKey) this.#onLease(entry !== undefined);
      }),
    ];
  }

  #onLease(isHeld: boolean): void {
    if (isHeld === this.#evaluating) return;
    this.#evaluating = isHeld;
    if (this.#isUsed && (this.#owesReturn || !isHeld)) this.#listener.evaluating(isHeld);
    this.#owesReturn = this.#isUsed && !isHeld;
  }

  /** A page that was written twice while NATS was away comes once, so the rest of it is compared too. */
  #onPage(key: string, page: AlarmPage | undefined): void {
    const before = this.#pages.get(key);
    const states = page === undefined ? new Map<string, AlarmEvent>() : statesOf(page);
    this.#pages.set(key, states);
    for (const event of page?.settled ?? []) this.#catchUp(event);
    for (const event of page?.recent ?? []) this.#tell(event);
    for (const [alarm, { id }] of before ?? []) {
      const told = states.has(alarm) ? undefined : this.#told.get(alarm);
      if (told?.id === id && told.retain) this.#listener.event(removalOf(told));
      if (told?.id === id || told?.retain === false) this.#told.delete(alarm);
    }
  }

  #catchUp(event: AlarmEvent): void {
    if (event.retain || this.#told.has(event.alarm)) this.#tell(event);
  }

  #tell(event: AlarmEvent): void {
    if (this.#told.get(event.alarm)?.id === event.id || this.namespaceOf(event.alarm) === undefined) return;
    this.#told.set(event.alarm, event);
    this.#listener.event(event);
  }
}
