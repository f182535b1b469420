// One run of a script, and what it may do to the world. A live run and a trial differ in their `Effects` alone.

import type { TagConfig } from '../../core/model/device.ts';
import type { Outcome, TagValue } from '../../core/values/value.ts';
import type { PlantAutomation, ScriptConfig } from '../../plant/model/automation.ts';
import type { LogLevel } from '../../platform/sandbox/script-engine.ts';
import type { Principal } from '../../security/auth/principal.ts';
import type { TagAccess } from '../tag-access/types.ts';
import type { Message } from './message.ts';

/** What the script sees as `trigger`. A change has its values as `libs/platform/sandbox/transfer.ts` encodes them. */
export interface Trigger {
  readonly kind: 'timer' | 'change' | 'alarm' | 'call';
  /** Unix milliseconds. */
  readonly time: number;
  readonly [fact: string]: unknown;
}

export interface Call {
  readonly trigger: Trigger;
  readonly parameters?: unknown;
  /** False when a person or key set it off over an unsigned channel. */
  readonly signed: boolean;
  /** The scripts that wait for this one, outermost first. */
  readonly callers: readonly string[];
}

export interface Run extends Call {
  readonly script: ScriptConfig;
  readonly automation: PlantAutomation;
  readonly tags: TagAccess;
  readonly effects: Effects;
  /** Ends the run. Nothing is begun for it afterwards. */
  readonly signal: AbortSignal;
}

export interface TagValueAt {
  readonly path: string;
  readonly tag: TagConfig | undefined;
  readonly value: TagValue;
}

export interface Effects {
  write(run: Run, principal: Principal, write: TagValueAt): Promise<Outcome>;
  /** Gives undefined once the tag has the value, else why it has not. */
  waitFor(run: Run, wanted: TagValueAt & { readonly tag: TagConfig }, timeoutMs: number): Promise<string | undefined>;
  send(run: Run, message: Message): Promise<unknown>;
  /** Gives the message's key once it is stored. */
  queue(run: Run, message: Message): Promise<string>;
  call(run: Run, script: string, call: Call): Promise<RunResult>;
  recall(run: Run, key: string): Promise<unknown>;
  remember(run: Run, key: string, value: unknown): Promise<void>;
  log(run: Run, level: LogLevel, text: string): void;
}

/**
 * `refused` never began, and `rejected` had unfit parameters. `exhausted` hit a limit of the sandbox. `stopped` was ended
 * from outside, by its timeout or with its service.
 */
export type Failure = 'rejected' | 'refused' | 'failed' | 'exhausted' | 'stopped';

export type RunResult =
  | { readonly outcome: 'ok'; readonly value: unknown }
  | {
      readonly outcome: Failure;
      readonly error: string;
      readonly line?: number | undefined;
      readonly column?: number | undefined;
    };

/** Thrown in the script with `facts` as its properties. */
export class ScriptError extends Error {
  readonly facts: Readonly<Record<string, unknown>>;

  constructor(message: string, facts: ScriptError['facts']) {
    super(message);
    this.facts = facts;
  }
}

export function describeFailure({ error, line }: Exclude<RunResult, { outcome: 'ok' }>): string {
  return line === undefined ? error : `line ${line}: ${error}`;
}

/** The key of a script's `store` in `automationBucket`. */
export const storeKey = (script: string): string => `store:${script}`;

export interface StoreRecord {
  readonly entries: readonly (readonly [key: string, value: unknown])[];
}
