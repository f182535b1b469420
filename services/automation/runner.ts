import { setMaxListeners } from 'node:events';
import { isDeepStrictEqual } from 'node:util';
import { messageOf } from '../../libs/core/values/status.ts';
import { execute, withTimeout } from '../../libs/data/automation/execute.ts';
import { Gate } from '../../libs/data/automation/gate.ts';
import type { ScriptState } from '../../libs/data/automation/rows.ts';
import {
  type Call,
  describeFailure,
  type Effects,
  type RunResult,
  type Trigger,
} from '../../libs/data/automation/run.ts';
import { isoTime } from '../../libs/data/management/results.ts';
import type { TagAccess } from '../../libs/data/tag-access/types.ts';
import { noAutomation, type PlantAutomation, type ScriptConfig } from '../../libs/plant/model/automation.ts';
import { formatDuration } from '../../libs/plant/schema/duration.ts';
import type { Lease } from '../../libs/platform/bus/lease.ts';
import type { ScriptSandbox } from '../../libs/platform/sandbox/script-sandbox.ts';
import type { AutomationMetrics } from './metrics.ts';
import type { ScriptLog } from './script-log.ts';

export interface RunnerOptions {
  readonly sandbox: ScriptSandbox;
  readonly tags: TagAccess;
  readonly effects: Effects;
  readonly lease: Lease;
  readonly scriptLog: ScriptLog;
  readonly metrics: AutomationMetrics;
  readonly maxRuns: number;
}

interface Slot {
  script: ScriptConfig;
  readonly gate: Gate;
  /** Ends its runs when it is removed or disabled. */
  readonly removal: AbortController;
  runs: number;
  failures: number;
  lastRunAt?: number;
  error?: string | undefined;
  suspensionMs: number;
  suspendedUntil: number;
}

const mostWaiting = 1000;
const firstSuspensionMs = 10_000;
const longestSuspensionMs = 600_000;

/** Gives each run its turn, and keeps each script's state. */
export class Runner {
  readonly #options: RunnerOptions;
  readonly #engines: Gate;
  #slots = new Map<string, Slot>();
  #automation = noAutomation;

  constructor(options: RunnerOptions) {
    this.#options = options;
    this.#engines = new Gate(options.maxRuns);
  }

  /** A run that is under way keeps the code that it began with. */
  configure(automation: PlantAutomation): void {
    const old = this.#slots;
    this.#automation = automation;
    this.#slots = new Map();
    for (const script of automation.scripts.filter(({ enabled }) => enabled)) {
      const slot = old.get(script.name) ?? newSlot(script);
      if (!isDeepStrictEqual(slot.script, script)) Object.assign(slot, { script, suspensionMs: 0, suspendedUntil: 0 });
      slot.gate.width = script.concurrency;
      this.#slots.set(script.name, slot);
      old.delete(script.name);
    }
    for (const { removal } of old.values()) removal.abort(new Error('it was removed or disabled'));
  }

  state(script: string): ScriptState {
    const slot = this.#slots.get(script);
    if (slot === undefined) return { script, state: 'Unknown' };
    const { runs, failures, lastRunAt, error, gate } = slot;
    const state = isSuspended(slot) ? 'Suspended' : gate.holders > 0 ? 'Running' : 'Idle';
    return { script, state, runs, failures, lastRunAt: lastRunAt ? isoTime(lastRunAt) : undefined, error };
  }

  /** For a timer, a change or an alarm. */
  trigger(script: string, trigger: Trigger): Promise<RunResult> {
    return this.run(script, { trigger, signed: true, callers: [] });
  }

  /** `outer` is the signal of the run that calls. It never rejects. */
  async run(name: string, call: Call, outer: AbortSignal = this.#options.lease.signal): Promise<RunResult> {
    const slot = this.#slots.get(name);
    if (slot === undefined) return { outcome: 'refused', error: 'there is no such script, or it is disabled' };
    const ends = [outer, slot.removal.signal];
    const result = await withTimeout(slot.script, ends, (waiting) => this.#inTurn(slot, call, waiting, ends));
    this.#record(slot, call, result);
    return result;
  }

  /** The run's time starts anew with its turn, or under overload every run would be cut off midway. */
  async #inTurn(slot: Slot, call: Call, waiting: AbortSignal, ends: readonly AbortSignal[]): Promise<RunResult> {
    const { sandbox, tags, effects, lease, metrics } = this.#options;
    const isNested = call.callers.length > 0;
    const endWait = metrics.startSeconds.startTimer();
    let begun = false;
    const begin = async (): Promise<RunResult> => {
      // One caller's bad input must not shut out the others, so a call from outside is always tried.
      if (isSuspended(slot) && (isNested || call.trigger.kind !== 'call')) throw new Error('it is suspended');
      await lease.held();
      waiting.throwIfAborted();
      endWait();
      begun = true;
      slot.runs++;
      slot.lastRunAt = Date.now();
      const run = { ...call, script: slot.script, automation: this.#automation, tags, effects };
      const result = await withTimeout(slot.script, ends, (signal) => execute(sandbox, { ...run, signal }));
      return result.outcome === 'exhausted' ? { ...result, error: `${result.error}; ${suspend(slot)}` } : result;
    };
    try {
      if (slot.gate.waiting >= mostWaiting) throw new Error(`${mostWaiting} runs of it are waiting already`);
      // A caller holds an engine already, and would wait for itself.
      return await slot.gate.pass(waiting, isNested ? begin : () => this.#engines.pass(waiting, begin));
    } catch (error) {
      if (begun) return { outcome: 'failed', error: messageOf(error) };
      return { outcome: 'refused', error: `not run: ${messageOf(error).replace('did not end', 'got no turn')}` };
    }
  }

  #record(slot: Slot, { trigger }: Call, result: RunResult): void {
    const { name, device = '' } = slot.script;
    this.#options.metrics.runs.inc({ device, outcome: result.outcome });
    if (result.outcome === 'ok') {
      Object.assign(slot, { error: undefined, suspensionMs: 0, suspendedUntil: 0 });
      return;
    }
    if (result.outcome === 'refused' && isSuspended(slot)) return;
    const text = describeFailure(result);
    this.#options.scriptLog(name, 'error', `${text} (${trigger.caller ?? trigger.path ?? trigger.alarm ?? 'timer'})`);
    if (result.outcome === 'rejected') return;
    slot.failures++;
    slot.error = text.slice(0, 300);
  }
}

function newSlot(script: ScriptConfig): Slot {
  const removal = new AbortController();
  setMaxListeners(0, removal.signal);
  return { script, gate: new Gate(1), removal, runs: 0, failures: 0, suspensionMs: 0, suspendedUntil: 0 };
}

function isSuspended({ suspendedUntil }: Slot): boolean {
  return performance.now() < suspendedUntil;
}

function suspend(slot: Slot): string {
  slot.suspensionMs = Math.min(Math.max(firstSuspensionMs, slot.suspensionMs * 2), longestSuspensionMs);
  slot.suspendedUntil = performance.now() + slot.suspensionMs;
  return `it is suspended for ${formatDuration(slot.suspensionMs)}`;
}
