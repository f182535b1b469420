import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import { compileCheck } from '../../plant/loader/automation/value-schema.ts';
import { pathFrom, type ScriptConfig } from '../../plant/model/automation.ts';
import { formatDuration } from '../../plant/schema/duration.ts';
import type { ScriptHost, ScriptSandbox } from '../../platform/sandbox/script-sandbox.ts';
import { Gate } from './gate.ts';
import { parseArgument, toMessage } from './message.ts';
import { describeFailure, type Run, type RunResult } from './run.ts';
import { TagRequests, waitMs } from './tag-requests.ts';

/** Parameters and results pass through NATS. */
export const longestValue = 512 * 2 ** 10;

const deepestCall = 8;
const name = z.string().min(1).max(2048);

/** Gives `work` a signal that aborts with `outer`, at the script's timeout, and when the work is over. */
export async function withTimeout<T>(
  { timeout }: Pick<ScriptConfig, 'timeout'>,
  outer: readonly AbortSignal[],
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const over = new AbortController();
  setMaxListeners(0, over.signal);
  const timer = setTimeout(() => over.abort(new Error(`it did not end within ${formatDuration(timeout)}`)), timeout);
  // AbortSignal.any would leave something behind in a long-lived signal for each run.
  const follow = (): void => over.abort(outer.find(({ aborted }) => aborted)?.reason);
  for (const signal of outer) signal.addEventListener('abort', follow);
  if (outer.some(({ aborted }) => aborted)) follow();
  try {
    return await work(over.signal);
  } finally {
    clearTimeout(timer);
    for (const signal of outer) signal.removeEventListener('abort', follow);
    over.abort(ended);
  }
}

const ended = new Error('the run is over');

/** Checks the parameters, runs the script, and checks its result. */
export async function execute(sandbox: ScriptSandbox, run: Run): Promise<RunResult> {
  const { script, trigger, signal } = run;
  const parameters = run.parameters ?? {};
  const unfit = script.parameters && compileCheck(script.parameters)(parameters, 'parameters');
  if (unfit) return { outcome: 'rejected', error: unfit };
  const input = { code: script.code, device: script.device, parameters, trigger };
  const { value = null, error, line, column, exhausted } = await sandbox.run(input, hostOf(run), signal);
  if (error !== undefined) {
    return { outcome: exhausted ? 'exhausted' : signal.aborted ? 'stopped' : 'failed', error, line, column };
  }
  if (Buffer.byteLength(JSON.stringify(value)) > longestValue) {
    return { outcome: 'failed', error: `its result is larger than ${longestValue / 2 ** 10} KiB` };
  }
  const wrong = script.returns && compileCheck(script.returns)(value, 'its result');
  return wrong ? { outcome: 'failed', error: wrong } : { outcome: 'ok', value };
}

function hostOf(run: Run): ScriptHost {
  const { script, effects, automation, signal } = run;
  const tags = new TagRequests(run);
  // One at a time, so that a run never holds more engines than it is deep.
  const calls = new Gate(1);

  async function call(given: unknown, parameters: unknown): Promise<unknown> {
    const callee = pathFrom(script, parseArgument(name, given, 'name of the script'));
    const callers = [...run.callers, script.name];
    if (callers.includes(callee)) throw new Error(`${callee} would call itself: ${[...callers, callee].join(' → ')}`);
    if (callers.length >= deepestCall) throw new Error(`calls nest deeper than ${deepestCall}`);
    const trigger = { kind: 'call', time: Date.now(), caller: `script:${script.name}` } as const;
    const result = await calls.pass(signal, () =>
      effects.call(run, callee, { trigger, parameters, signed: run.signed, callers }),
    );
    if (result.outcome !== 'ok') throw new Error(`${callee}: ${describeFailure(result)}`);
    return result.value;
  }

  const operations: Readonly<Record<string, (args: unknown[]) => Promise<unknown>>> = {
    read: ([path]) => tags.read(path),
    sample: ([path]) => tags.sample(path),
    write: ([pairs]) => tags.write(pairs),
    writeAndWait: (args) => tags.writeAndWait(args),
    sleep: ([ms]) => sleep(parseArgument(waitMs, ms, 'time to sleep'), undefined, { signal }),
    call: ([callee, parameters]) => call(callee, parameters),
    recall: ([key]) => effects.recall(run, parseArgument(name, key, 'key')),
    remember: ([key, value]) => effects.remember(run, parseArgument(name, key, 'key'), value),
    send: (args) => effects.send(run, toMessage(automation, args)),
    queue: (args) => effects.queue(run, toMessage(automation, args)),
  };

  return {
    request: async (op, args) => operations[op]?.(args),
    log: (level, text) => effects.log(run, level, text),
  };
}
