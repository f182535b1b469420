import { type ChildProcess, spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import type { LevelWithSilent } from 'pino';
import { messageOf } from '../../core/values/status.ts';
import type { Reaper } from './reaper.ts';
import type { StartedMessage } from './run.ts';
import { endsWithin } from './shutdown.ts';

const firstDelayMs = 250;
const longestDelayMs = 10_000;
/** A child that ran this long was healthy, so its back-off starts anew. */
const steadyMs = 30_000;
const triesToStart = 3;

export interface LogLine {
  readonly level: LevelWithSilent;
  readonly text: string;
}

export interface ChildLog {
  /** What is said about a child. */
  say(level: LevelWithSilent, text: string): void;
  /** What a child says. */
  write(source: string, line: LogLine): void;
}

export type Endpoints = StartedMessage['endpoints'];

export interface ChildSpec {
  readonly name: string;
  /** Called for each start. `before` is where the child listened last, so that it can take the same ports. */
  command(before: Endpoints | undefined): Promise<{ file: string; args: string[]; env: NodeJS.ProcessEnv }>;
  parseLine(line: string): LogLine;
  /**
   * For a program that has no IPC channel: its endpoints, if this line says that it has started. A promise stands for
   * what is left to set up, and the child is started anew if that fails.
   */
  startedBy?(line: string): Endpoints | Promise<Endpoints> | undefined;
}

/** One child process, started again whenever it ends, until `stop`. */
export class Child {
  readonly name: string;
  /** Resolves at the first start. Rejects if the first few tries all fail, though the tries go on. */
  readonly started: Promise<Endpoints>;
  /** Where it listens, or last did. */
  endpoints: Endpoints | undefined;
  readonly #spec: ChildSpec;
  readonly #journal: ChildLog;
  readonly #reaper: Reaper;
  readonly #firstStart = Promise.withResolvers<Endpoints>();
  readonly #stopping = new AbortController();
  readonly #ended: Promise<void>;
  #process: ChildProcess | undefined;

  constructor(spec: ChildSpec, journal: ChildLog, reaper: Reaper) {
    this.name = spec.name;
    this.#spec = spec;
    this.#journal = journal;
    this.#reaper = reaper;
    this.started = this.#firstStart.promise;
    this.#ended = this.#keepRunning();
  }

  get pid(): number | undefined {
    return this.#process?.pid;
  }

  /** If that ends it, it is started again. */
  kill(signal: NodeJS.Signals = 'SIGKILL'): void {
    this.#process?.kill(signal);
  }

  async stop(graceMs: number): Promise<void> {
    this.#stopping.abort();
    this.#process?.kill('SIGTERM');
    // A frozen process acts on SIGTERM only once it runs again.
    this.#process?.kill('SIGCONT');
    if (await endsWithin(this.#ended, graceMs)) return;
    this.#journal.say('warn', `${this.name} did not stop in time and is killed`);
    this.#process?.kill('SIGKILL');
    await this.#ended;
  }

  async #keepRunning(): Promise<void> {
    const { signal } = this.#stopping;
    for (let failures = 0; !signal.aborted; ) {
      const begin = performance.now();
      const reason = await this.#runOnce().catch(messageOf);
      this.#process = undefined;
      if (signal.aborted) return;
      failures = performance.now() - begin > steadyMs ? 1 : failures + 1;
      if (failures >= triesToStart) this.#firstStart.reject(new Error(`${this.name} cannot start: ${reason}`));
      const delayMs = Math.min(firstDelayMs * 2 ** (failures - 1), longestDelayMs);
      this.#journal.say('warn', `${this.name} ended (${reason}); starting it again in ${delayMs / 1000} s`);
      await sleep(delayMs, undefined, { signal }).catch(() => {});
    }
  }

  /** Resolves to why the process ended. */
  async #runOnce(): Promise<string> {
    const { file, args, env } = await this.#spec.command(this.endpoints);
    if (this.#stopping.signal.aborted) return 'stopped';
    // Detached, so that Ctrl-C reaches the parent alone, which then stops its children in order.
    const channel = this.#spec.startedBy ? 'ignore' : 'ipc';
    const child = spawn(file, args, { env, detached: true, stdio: ['ignore', 'pipe', 'pipe', channel] });
    this.#process = child;
    this.#reaper.watch(child);
    child.on('message', (message: StartedMessage) => this.#onStarted(message.endpoints));

    let lastWords: string | undefined;
    let setUpFailure: string | undefined;
    const giveUp = (error: unknown): void => {
      if (child.kill('SIGKILL')) setUpFailure = messageOf(error);
    };
    for (const input of [child.stdout, child.stderr]) {
      if (!input) continue;
      createInterface({ input }).on('line', (text) => {
        const endpoints = this.#spec.startedBy?.(text);
        if (endpoints) Promise.resolve(endpoints).then((ready) => this.#onStarted(ready), giveUp);
        const line = this.#spec.parseLine(text);
        if (line.level === 'fatal') lastWords = line.text.split('\n')[0];
        this.#journal.write(this.name, line);
      });
    }
    return new Promise((resolve) => {
      child.on('error', (error) => child.pid === undefined && resolve(error.message));
      child.once('close', (code, signal) => resolve(setUpFailure ?? signal ?? lastWords ?? `exit code ${code}`));
    });
  }

  #onStarted(endpoints: Endpoints): void {
    if (this.endpoints) this.#journal.say('info', `${this.name} is running again`);
    this.endpoints = endpoints;
    this.#firstStart.resolve(endpoints);
  }
}
