import { ScriptError } from '../../../libs/data/automation/run.ts';

export interface Attempt {
  /** Set for a queued message, and the same at each of its attempts. */
  readonly key?: string | undefined;
  /** Drops the attempt, and its socket. */
  readonly signal: AbortSignal;
}

/** The way to one target. It never tries twice by itself. */
export interface Connection<Sent> {
  send(message: Sent, attempt: Attempt): Promise<unknown>;
  /** Attempts that are under way may finish. */
  close(): void;
}

/** The target's own refusal. Any other error may pass, and a queued message is tried again after it. */
export class Refusal extends ScriptError {
  /** Whether this message would be refused again, while the next may well be taken. */
  readonly permanent: boolean;
  readonly retryAfterMs: number;

  constructor(message: string, permanent: boolean, facts: ScriptError['facts'] = {}, retryAfterMs = 0) {
    super(message, facts);
    this.permanent = permanent;
    this.retryAfterMs = retryAfterMs;
  }
}

/** Of what a script gets back from one call. */
export const longestAnswer = 2 ** 20;
