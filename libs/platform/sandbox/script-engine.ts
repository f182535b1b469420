import { type Exhausted, sandboxLimits, startMachine } from './machine.ts';
import { scriptPrelude } from './script-prelude.ts';

export interface ScriptEnd {
  readonly value?: unknown;
  readonly error?: string | undefined;
  readonly line?: number | undefined;
  readonly column?: number | undefined;
  /** A limit of time or memory was hit. */
  readonly exhausted?: boolean | undefined;
}

export type LogLevel = 'info' | 'warn' | 'error';

export type Posted =
  | { readonly id: number; readonly op: string; readonly args: unknown[] }
  | { readonly level: LogLevel; readonly text: string }
  | { readonly end: ScriptEnd };

export interface ScriptEngine {
  /** Hands in a script to start, or an answer, and runs until the script waits again. */
  step(message: object): { readonly posted: Posted[]; readonly stop?: Exhausted | undefined };
  /** Whether it is as good as new. */
  readonly reusable: boolean;
}

/** All that one step may post, in characters. */
const mostPosted = 8 * 2 ** 20;

/** A machine that runs one script at a time. Drop it to free it. */
export async function startScriptEngine(): Promise<ScriptEngine> {
  const { scriptCpuMs } = sandboxLimits;
  const machine = await startMachine(scriptPrelude, scriptCpuMs);
  const { context } = machine;
  let texts: string[] = [];
  let size = 0;
  let spent = false;
  const post = context.newFunction('post', (handle) => {
    if (size > mostPosted) return;
    const text = context.getString(handle);
    size += text.length;
    // The text is empty when there was no memory to copy it.
    if (text !== '' && size <= mostPosted) texts.push(text);
  });
  const receive = context.unwrapResult(context.callFunction(machine.entry, context.undefined, post));

  function run(json: string): Exhausted | undefined {
    const result = context.newString(json).consume((text) => context.callFunction(receive, context.undefined, text));
    let failed = result.error !== undefined;
    while (!failed && !machine.interrupted && context.runtime.hasPendingJob()) {
      failed = context.runtime.executePendingJobs(100).error !== undefined;
    }
    const stop = (error: string): Exhausted => ({ error, exhausted: true });
    if (machine.interrupted) return stop(`it ran for more than ${scriptCpuMs} ms without waiting for anything`);
    if (size > mostPosted) return stop(`it gave out more than ${mostPosted / 2 ** 20} MiB at once`);
    if (failed) return stop('it ran out of memory or stack');
    result.dispose();
    return undefined;
  }

  return {
    step(message) {
      texts = [];
      size = 0;
      const json = JSON.stringify(message);
      const stop = machine.limit(() => run(json));
      spent ||= stop !== undefined;
      return { posted: texts.map((text) => JSON.parse(text) as Posted), stop };
    },
    get reusable() {
      return !spent && !machine.grown;
    },
  };
}
