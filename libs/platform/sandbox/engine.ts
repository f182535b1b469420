import { sandboxLimits, startMachine } from './machine.ts';
import { prelude } from './transfer.ts';

export interface Answer {
  readonly value?: unknown;
  readonly error?: string;
  /** A limit was hit. The engine is of no more use. */
  readonly exhausted?: boolean;
}

export type Engine = (text: string, inputs: string) => Answer;

/** A machine that evaluates expressions. Drop it to free it. */
export async function startEngine(): Promise<Engine> {
  const { cpuMs } = sandboxLimits;
  const { context, entry, limit } = await startMachine(prelude, cpuMs);

  function call(text: string, inputs: string): Answer {
    const handles = [context.newString(text), context.newString(inputs)];
    const result = context.callFunction(entry, context.undefined, handles);
    if (result.error) return { error: `it ran for more than ${cpuMs} ms, or out of memory`, exhausted: true };
    const answer = JSON.parse(result.value.consume(context.getString.bind(context))) as Answer;
    for (const handle of handles) handle.dispose();
    if (answer.exhausted) return { error: `it ran out of memory or stack (${answer.error})`, exhausted: true };
    return context.runtime.hasPendingJob() ? { error: 'it left a promise pending', exhausted: true } : answer;
  }

  return (text, inputs) => limit(() => call(text, inputs));
}
