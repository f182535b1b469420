import type { Logger } from 'pino';
import { statusName } from '../../../libs/core/values/status.ts';
import type { AlarmBatch, AlarmEvent } from '../../../libs/data/alarms/event.ts';
import { alarmLog } from '../../../libs/data/alarms/stores.ts';
import { automationBucket } from '../../../libs/data/automation/stores.ts';
import { matchesAlarm } from '../../../libs/plant/model/automation.ts';
import type { Plant } from '../../../libs/plant/model/plant.ts';
import type { Lease } from '../../../libs/platform/bus/lease.ts';
import type { Bucket, Bus, Log } from '../../../libs/platform/bus/types.ts';
import type { Outbox } from '../outbound/outbox.ts';
import type { Runner } from '../runner.ts';
import type { ScriptLog } from '../script-log.ts';
import { mailsFor } from './alarm-mail.ts';

export interface AlarmFollowerOptions {
  readonly bus: Bus;
  readonly lease: Lease;
  readonly runner: Runner;
  readonly outbox: Outbox;
  readonly log: Logger;
  readonly scriptLog: ScriptLog;
  plant(): Pick<Plant, 'name' | 'alarms' | 'automation'> | undefined;
}

/** The last entry that was acted on, in the log that was made at `created`. */
interface Cursor {
  readonly created: string;
  readonly sequence: number;
}

const cursorKey = 'alarms';
const pollMs = 100;
/** A script does not act on the plant for an old event. With no cursor, the reading starts this far back. */
const freshMs = 30_000;
const oldestMailedMs = 7 * 86_400_000;
/** The log keeps no event this long, so the clock has jumped, and the event may be new. */
const impossibleAgeMs = alarmLog.maxAgeMs;
/** An evaluator that crashed may log its last events again. They are looked for this many entries back. */
const repeatWindow = 50;

/**
 * Follows the alarms' log until the lease ends. Mails are stored before the cursor moves, so that none is lost. Scripts
 * start after it has moved, so that none runs twice.
 */
export class AlarmFollower {
  readonly #options: AlarmFollowerOptions;
  readonly #log: Log<AlarmBatch>;
  readonly #cursors: Bucket<Cursor>;
  #recent: Set<string>[] = [];

  constructor(options: AlarmFollowerOptions) {
    this.#options = options;
    this.#log = options.bus.log(alarmLog);
    this.#cursors = options.bus.bucket(automationBucket);
  }

  async follow(): Promise<void> {
    const { lease, log } = this.#options;
    do {
      await this.#readOn().catch((err: unknown) => {
        if (!lease.signal.aborted) log.warn({ err }, 'could not follow the alarms');
      });
    } while (await lease.pause(1000));
  }

  async #readOn(): Promise<void> {
    const { lease, plant } = this.#options;
    while (plant()?.alarms === undefined) if (!(await lease.pause(pollMs))) return;
    const stored = await this.#cursors.get(cursorKey);
    const { first, last, created } = await this.#log.bounds();
    let revision = stored?.revision ?? 0;
    let sequence = stored?.value.created === created ? stored.value.sequence : await this.#lastStale(first, last);
    if (stored?.value.created !== created) {
      // At once, or what happens before the first event is acted on could not be caught up with.
      const begun = await this.#cursors.swap(cursorKey, { created, sequence }, revision);
      if (begun === undefined) return;
      revision = begun;
    }
    this.#recent = [];
    for (let at = Math.max(first, sequence - repeatWindow); at <= sequence; at++) await this.#unseen(at);
    do {
      const bounds = await this.#log.bounds();
      if (bounds.created !== created) return;
      for (sequence = Math.max(sequence, bounds.first - 1); sequence < bounds.last; ) {
        const events = await this.#unseen(++sequence);
        await this.#mail(events);
        await lease.held();
        const moved = await this.#cursors.swap(cursorKey, { created, sequence }, revision);
        if (moved === undefined) return;
        revision = moved;
        this.#startScripts(events);
      }
    } while (await lease.pause(pollMs));
  }

  async #lastStale(first: number, last: number): Promise<number> {
    let sequence = last;
    while (sequence >= first && (await this.#log.get(sequence))?.events.some(isFresh)) sequence--;
    return sequence;
  }

  async #unseen(sequence: number): Promise<AlarmEvent[]> {
    const { events = [] } = (await this.#log.get(sequence)) ?? {};
    const unseen = events.filter(({ id }) => !this.#recent.some((ids) => ids.has(id)));
    this.#recent = [...this.#recent.slice(-repeatWindow), new Set(events.map(({ id }) => id))];
    return unseen;
  }

  async #mail(events: readonly AlarmEvent[]): Promise<void> {
    const { plant, outbox, lease, log } = this.#options;
    const { name = '', automation } = plant() ?? {};
    const timely = events.filter((event) => ageMs(event) < oldestMailedMs || ageMs(event) > impossibleAgeMs);
    for (const { id, source, message } of automation?.lists.flatMap((list) => mailsFor(name, list, timely)) ?? []) {
      await outbox.add(message, source, id).catch((err: unknown) => {
        lease.signal.throwIfAborted();
        log.error({ err, source }, 'an alarm was not mailed');
      });
    }
  }

  #startScripts(events: readonly AlarmEvent[]): void {
    const { plant, runner, scriptLog } = this.#options;
    const scripts = plant()?.automation?.scripts.filter(({ enabled, onAlarm }) => enabled && onAlarm) ?? [];
    for (const event of events) {
      const { alarm, transition, time, active, severity, level, message, source, value, shelving } = event;
      if (transition !== 'Raised' && transition !== 'Cleared') continue;
      const facts = { alarm, transition, active, severity, level, message, source, value, shelving };
      for (const { name, onAlarm } of scripts) {
        if (!onAlarm?.some((pattern) => matchesAlarm(pattern, alarm))) continue;
        if (isFresh(event))
          void runner.trigger(name, { kind: 'alarm', time, ...facts, quality: statusName(event.quality) });
        else scriptLog(name, 'error', `not run: the event is older than ${freshMs / 1000} s (${alarm})`);
      }
    }
  }
}

/** By the gateway's clock: a controller's may be years off. */
function ageMs({ time, receivedAt = time }: AlarmEvent): number {
  return Date.now() - receivedAt;
}

function isFresh(event: AlarmEvent): boolean {
  // By a clock that was set back, every old event is yet to come.
  return Math.abs(ageMs(event)) < freshMs;
}
