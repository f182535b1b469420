// Automation as the management API and the CLI show it. Times are ISO 8601.

import { toJsonValue } from '../../core/values/json-value.ts';
import type { LogLevel } from '../../platform/sandbox/script-engine.ts';
import { decodeResult } from '../../platform/sandbox/transfer.ts';
import type { Message, TargetKind } from './message.ts';
import type { RunResult } from './run.ts';

/** Counted since the leading replica took over. */
export interface ScriptState {
  readonly script: string;
  readonly state: 'Idle' | 'Running' | 'Suspended' | 'Disabled' | 'Unknown';
  readonly runs?: number;
  readonly failures?: number;
  readonly lastRunAt?: string | undefined;
  /** Why the last run failed, if it did. */
  readonly error?: string | undefined;
}

export interface ScriptRow extends ScriptState {
  readonly triggers: readonly string[];
  readonly description?: string | undefined;
}

/** One entry of `scriptsLog`. */
export interface ScriptLogRecord {
  /** Unix milliseconds. */
  readonly time: number;
  readonly script: string;
  readonly level: LogLevel;
  readonly text: string;
}

export interface QueueRow {
  readonly kind: TargetKind;
  readonly target: string;
  readonly waiting: number;
  readonly parked: number;
  readonly oldestAt?: string | undefined;
  /** Of the first message that waits. */
  readonly attempts: number;
  readonly error?: string | undefined;
}

export interface ParkedRow {
  /** Its idempotency key. */
  readonly id: string;
  readonly kind: TargetKind;
  readonly target: string;
  readonly operation: string;
  /** The script or alarm that it came from. */
  readonly source: string;
  readonly queuedAt: string;
  readonly parkedAt: string;
  readonly attempts: number;
  readonly error: string;
  readonly content: unknown;
}

export interface ParkedPage {
  readonly entries: readonly ParkedRow[];
  readonly total: number;
  readonly next: number | null;
}

export interface TrialStep {
  readonly script: string;
  readonly action: 'write' | 'wait' | 'send' | 'queue' | 'store' | 'log';
  readonly subject: string;
  readonly value: unknown;
  /** How the rights and the tag's type would answer a write. */
  readonly status?: string;
}

export type TrialReport = RunResult & { readonly steps: readonly TrialStep[] };

export function shownContent({ kind, content }: Message): unknown {
  if (kind !== 'database') return content;
  const shown = (value: unknown): unknown => (value === null ? null : toJsonValue(decodeResult(value)));
  if (Array.isArray(content)) return content.map(shown);
  return Object.fromEntries(Object.entries(content).map(([name, value]) => [name, shown(value)]));
}
