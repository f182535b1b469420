import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../../libs/core/values/status.ts';
import { automationBucket } from '../../../libs/data/automation/stores.ts';
import type { ScriptConfig } from '../../../libs/plant/model/automation.ts';
import type { Bucket, Bus } from '../../../libs/platform/bus/types.ts';
import type { Runner } from '../runner.ts';
import type { ScriptLog } from '../script-log.ts';

/**
 * Two replicas' clocks may differ, and must not both run one tick. A tick of this period or more is claimed on disk. A
 * shorter timer lets a whole period pass before its first.
 */
const claimedFromMs = 10_000;
/** A long wait is cut up, so that it follows the clock when that is set. */
const longestSleepMs = 10_000;

/** Runs scripts at the multiples of their period, so that a restart does not put off an hourly one. */
export class TimerTriggers {
  readonly #ticks: Bucket<{ tick: number }>;
  readonly #runner: Runner;
  readonly #scriptLog: ScriptLog;
  #timers = new Map<string, AbortController>();

  constructor(bus: Bus, runner: Runner, scriptLog: ScriptLog) {
    this.#ticks = bus.bucket(automationBucket);
    this.#runner = runner;
    this.#scriptLog = scriptLog;
  }

  configure(scripts: readonly ScriptConfig[]): void {
    const old = this.#timers;
    this.#timers = new Map();
    for (const { name, every } of scripts) {
      if (every === undefined) continue;
      const key = `${every} ${name}`;
      const timer = old.get(key) ?? new AbortController();
      if (!old.delete(key)) void this.#keep(name, every, timer.signal);
      this.#timers.set(key, timer);
    }
    for (const timer of old.values()) timer.abort();
  }

  close(): void {
    this.configure([]);
  }

  /** Ticks that fall within a run are left out. */
  async #keep(script: string, everyMs: number, signal: AbortSignal): Promise<void> {
    const isClaimed = everyMs >= claimedFromMs;
    const pause = (ms: number): Promise<unknown> => sleep(ms, undefined, { signal }).catch(() => undefined);
    const nextTick = (): number => (Math.floor(Date.now() / everyMs) + 1) * everyMs;
    if (!isClaimed) await pause(everyMs);
    for (let tick = nextTick(); !signal.aborted; tick = Math.min(tick, nextTick())) {
      await pause(Math.max(1, Math.min(tick - Date.now(), longestSleepMs)));
      if (signal.aborted || Date.now() < tick) continue;
      if (!isClaimed || (await this.#claim(script, tick)))
        await this.#runner.trigger(script, { kind: 'timer', time: tick });
      tick = nextTick();
    }
  }

  async #claim(script: string, tick: number): Promise<boolean> {
    const key = `tick:${script}`;
    try {
      const last = await this.#ticks.get(key);
      // A tick from far ahead was stored by a wrong clock, and must not silence the script until then.
      const ahead = (last?.value.tick ?? 0) - tick;
      if (ahead >= 0 && ahead < 600_000) return false;
      return (await this.#ticks.swap(key, { tick }, last?.revision ?? 0)) !== undefined;
    } catch (error) {
      this.#scriptLog(script, 'error', `not run: ${messageOf(error)} (timer)`);
      return false;
    }
  }
}
