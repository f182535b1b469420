import { takeTurn } from '../../core/helpers/turns.ts';
import { messageOf } from '../../core/values/status.ts';
import { type LogLevel, type ScriptEnd, type ScriptEngine, startScriptEngine } from './script-engine.ts';

export interface ScriptInput {
  readonly code: string;
  readonly device?: string | undefined;
  readonly parameters?: unknown;
  readonly trigger: { readonly kind: string; readonly time: number };
}

/** All that a run can reach. */
export interface ScriptHost {
  /** A rejection is thrown in the script, with the error's `facts` as its properties. */
  request(op: string, args: unknown[]): Promise<unknown>;
  log(level: LogLevel, text: string): void;
}

interface Reply {
  readonly id: number;
  readonly value?: unknown;
  readonly failure?: { readonly message: string };
}

const mostOpenRequests = 1000;
/** Engines kept ready, so that a run need not wait for one to start. */
const spareEngines = 2;
const mostEnginesAhead = 16;
const trimMs = 60_000;

/** Runs scripts. A run has an engine to itself, so one that hits a limit takes no other with it. */
export class ScriptSandbox {
  readonly #idle: ScriptEngine[] = [];
  #starting = 0;
  #busy = 0;
  #kept = spareEngines;
  /** The most that were busy at once since the last trimming. */
  #peak = 0;
  #trimmer: NodeJS.Timeout | undefined;

  /** Has engines ready for so many scripts to start at once. */
  prepareFor(scripts: number): Promise<void> {
    this.#kept = Math.min(scripts, mostEnginesAhead);
    return this.#fill(this.#kept - this.#busy);
  }

  async #fill(count: number): Promise<void> {
    while (this.#idle.length + this.#starting < count) {
      this.#starting++;
      await takeTurn();
      this.#idle.push(await startScriptEngine().finally(() => this.#starting--));
    }
  }

  /** Compiles a script, and runs none of it. */
  compile(code: string): Promise<ScriptEnd> {
    const host = { request: async (): Promise<void> => undefined, log: (): void => undefined };
    return this.#use({ code, compileOnly: true }, host, new AbortController().signal);
  }

  /** Ends when the script has returned and all that it asked for has ended, or with the reason of `signal`. */
  run(input: ScriptInput, host: ScriptHost, signal: AbortSignal): Promise<ScriptEnd> {
    return this.#use(input, host, signal);
  }

  async #use(first: object, host: ScriptHost, signal: AbortSignal): Promise<ScriptEnd> {
    if (this.#idle.length === 0) await takeTurn();
    const engine = this.#idle.pop() ?? (await startScriptEngine());
    this.#peak = Math.max(this.#peak, ++this.#busy);
    const end = await drive(engine, first, host, signal).finally(() => this.#busy--);
    if (engine.reusable && !end.exhausted) this.#idle.push(engine);
    // A run that finds no spare starts its own engine, and meets any failure there.
    this.#fill(spareEngines).catch(() => undefined);
    this.#trimmer ??= setTimeout(() => {
      this.#trimmer = undefined;
      this.#idle.splice(Math.max(this.#kept, this.#peak + spareEngines));
      this.#peak = 0;
    }, trimMs).unref();
    return end;
  }
}

async function drive(engine: ScriptEngine, first: object, host: ScriptHost, signal: AbortSignal): Promise<ScriptEnd> {
  const inbox: object[] = [first];
  let open = 0;
  let end: ScriptEnd | undefined;
  let wake = (): void => undefined;
  const onAbort = (): void => wake();

  function reply(message: Reply): void {
    open--;
    if (end && message.failure) host.log('warn', `a call failed after the script's end: ${message.failure.message}`);
    inbox.push(message);
    wake();
  }

  function ask(id: number, op: string, args: unknown[]): void {
    open++;
    host.request(op, args).then(
      (value) => reply({ id, value }),
      (error: unknown) => reply({ id, failure: { ...Object(error).facts, message: messageOf(error) } }),
    );
  }

  signal.addEventListener('abort', onAbort);
  try {
    for (;;) {
      await takeTurn();
      if (signal.aborted) return { error: messageOf(signal.reason) };
      const message = inbox.shift();
      if (message === undefined) {
        if (open === 0) return end ?? { error: 'it waits for a promise that nothing will settle' };
        await new Promise<void>((resolve) => {
          wake = resolve;
        });
        continue;
      }
      const { posted, stop } = engine.step(message);
      for (const item of posted) {
        if ('text' in item) host.log(item.level, item.text);
        else if ('end' in item) end = item.end;
      }
      if (stop) return stop;
      if (end?.exhausted) return { ...end, error: `it ran out of memory or stack (${end.error})` };
      const requests = posted.filter((item) => 'op' in item);
      if (open + requests.length > mostOpenRequests) {
        return { error: `it had more than ${mostOpenRequests} calls open at once: await them`, exhausted: true };
      }
      for (const { id, op, args } of requests) ask(id, op, args);
    }
  } finally {
    signal.removeEventListener('abort', onAbort);
  }
}
