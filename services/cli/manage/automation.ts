import { parseExactJson } from '../../../libs/data/automation/json.ts';
import type { ParkedPage, ParkedRow, QueueRow, ScriptRow, TrialReport } from '../../../libs/data/automation/rows.ts';
import { describeFailure } from '../../../libs/data/automation/run.ts';
import type { Page } from '../../../libs/data/management/results.ts';
import type { ScriptProblem } from '../../../libs/platform/sandbox/script.ts';
import { UsageError } from '../errors.ts';
import { formatCell, printJson, printLine, printResult, printRows, printTable } from '../output.ts';
import { readText } from '../read-text.ts';
import { connect, send } from './connect.ts';
import type { GatewayOptions } from './options.ts';

type Options<Key extends string, Value = string> = GatewayOptions & { readonly [key in Key]?: Value };

function json(text: string | undefined, what: string): unknown {
  try {
    return text === undefined ? undefined : parseExactJson(text);
  } catch {
    throw new UsageError(`${what} must be JSON, such as '{"quantity":5}'`);
  }
}

export async function listScripts(options: Options<'device'>): Promise<void> {
  const rows = await send<ScriptRow[]>(options, 'ListScripts', { device: options.device });
  const shown = options.json ? rows : rows.map((row) => ({ ...row, triggers: row.triggers.join(', ') }));
  printRows(['script', 'state', 'triggers', 'runs', 'failures', 'lastRunAt', 'error'], shown, options);
}

export async function printLog(script: string | undefined, options: Options<'limit', number>): Promise<void> {
  const { entries } = await send<Page<object>>(options, 'QueryScriptLog', {
    script,
    limit: options.limit,
  });
  printRows(['time', 'script', 'level', 'text'], entries.toReversed(), options);
}

export async function call(script: string, given: string | undefined, options: GatewayOptions): Promise<void> {
  const parameters = json(given, 'the parameters');
  printJson((await send<{ value: unknown }>(options, 'CallScript', { script, parameters })).value);
}

export async function trial(
  script: string,
  given: string | undefined,
  options: Options<'code' | 'trigger' | 'answers'>,
): Promise<void> {
  const payload = {
    script,
    definition: options.code === undefined ? undefined : { code: await readText(options.code) },
    parameters: json(given, 'the parameters'),
    trigger: json(options.trigger, '--trigger'),
    answers: json(options.answers, '--answers'),
  };
  const report = await send<TrialReport>(options, 'TryScript', payload);
  if (options.json) printJson(report);
  else if (report.steps.length > 0) printTable(['script', 'action', 'subject', 'status', 'value'], report.steps);
  if (report.outcome !== 'ok') throw new Error(describeFailure(report));
  if (!options.json)
    printLine(`It would return ${formatCell(JSON.stringify(report.value))}. Nothing was written or sent.`);
}

export async function check(file: string, options: Options<'script'>): Promise<void> {
  const payload = { code: await readText(file), script: options.script };
  const { problems } = await send<{ problems: ScriptProblem[] }>(options, 'CheckScript', payload);
  if (options.json) printJson(problems);
  else if (problems.length === 0) printLine(`${file} has no mistakes.`);
  else for (const { line, column, message } of problems) printLine(formatCell(`${file}:${line}:${column}: ${message}`));
  if (problems.length > 0) throw new Error(`${file} has ${problems.length === 1 ? 'a mistake' : 'mistakes'}`);
}

export async function listQueues(options: GatewayOptions): Promise<void> {
  const rows = await send<QueueRow[]>(options, 'ListQueues');
  printRows(['kind', 'target', 'waiting', 'parked', 'oldestAt', 'attempts', 'error'], rows, options);
}

export async function listParked(options: Options<'target'>): Promise<void> {
  const client = await connect(options);
  const rows: ParkedRow[] = [];
  for (let after: number | null = 0; after !== null; ) {
    const page: ParkedPage = await client.send('ListParkedMessages', { target: options.target, after });
    rows.push(...page.entries);
    after = page.next;
  }
  printRows(['id', 'target', 'operation', 'source', 'parkedAt', 'error'], rows, options);
}

export async function onParked(
  verb: 'retry' | 'discard',
  ids: readonly string[],
  options: Options<'target'> & { readonly all?: true },
): Promise<void> {
  const { all, target } = options;
  if (ids.length > 0 === Boolean(all)) throw new UsageError('give the ids of messages, or --all');
  const name = verb === 'retry' ? 'RetryParkedMessages' : 'DiscardParkedMessages';
  const result = await send<{ count: number }>(options, name, all ? { all, target } : { ids, target });
  printResult(result, `${verb === 'retry' ? 'Queued again' : 'Discarded'}: ${result.count}.`, options);
}
