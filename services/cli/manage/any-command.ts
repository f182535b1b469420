// `tagbridge manage`: the gateway says which commands it has, so a new one needs no code here.
import { suggest } from '../../../libs/core/text/suggest.ts';
import type { CommandRow } from '../../../libs/data/management/results.ts';
import { stopSignal } from '../../../libs/platform/runtime/stop-signal.ts';
import { UsageError } from '../errors.ts';
import { printJson, printLine, printRows, printTable } from '../output.ts';
import { readText } from '../read-text.ts';
import { connect } from './connect.ts';
import type { GatewayOptions } from './options.ts';
import { payloadKeys } from './payload-keys.ts';

export interface ManageOptions extends GatewayOptions {
  readonly file?: readonly string[];
  readonly describe?: boolean;
}

export async function manage(name: string | undefined, pairs: string[], options: ManageOptions): Promise<void> {
  const client = await connect(options);
  const commands = await client.send<CommandRow[]>('ListCommands');
  if (name === undefined) return printRows(['command', 'role', 'description'], commands, options);
  const command = commands.find((row) => row.command.toLowerCase() === name.toLowerCase());
  if (command === undefined) {
    const names = commands.map((row) => row.command);
    throw new UsageError(`there is no command "${name}": ${suggest(name, names)}`);
  }
  if (options.describe) return options.json ? printJson(command) : describe(command);

  const given = pairs.map(splitPair);
  for (const [key, path] of (options.file ?? []).map(splitPair)) given.push([key, await readText(path)]);
  const payload = Object.fromEntries(given.map(([key, text]) => [key, toValue(command, key, text)]));
  if (!command.streams) return print(await client.send(command.command, payload), options);
  for await (const item of client.stream(command.command, payload, stopSignal())) printJson(item, 0);
}

function describe(command: CommandRow): void {
  printLine(`${command.command} (role ${command.role}): ${command.description}`);
  const keys = payloadKeys(command);
  if (keys.length > 0) printTable(['key', 'type', 'required', 'default', 'description'], keys);
}

function splitPair(pair: string): [key: string, text: string] {
  const equals = pair.indexOf('=');
  if (equals < 1) throw new UsageError('give each key of the payload as key=value');
  return [pair.slice(0, equals), pair.slice(equals + 1)];
}

/** The schema decides, so that the id `0042` stays text. */
function toValue(command: CommandRow, key: string, text: string): unknown {
  const keys = payloadKeys(command);
  const type = keys.find((known) => known.key === key)?.type;
  if (type === undefined) {
    // The centre takes it out of the payload, and sends the rest there.
    if (key === 'site') return text;
    const mend = keys.length === 0 ? 'it takes none' : `use ${keys.map((known) => known.key).join(', ')}`;
    throw new UsageError(`${command.command} has no key "${key}": ${mend}`);
  }
  if (type === 'string') return text;
  try {
    return JSON.parse(text);
  } catch {
    throw new UsageError(`${key} takes JSON of the type ${type}`);
  }
}

/** Lists and pages make a table. What has no such shape is JSON for people too. */
function print(result: unknown, { json }: ManageOptions): void {
  const { entries = result, next } = Array.isArray(result) ? { entries: result, next: null } : Object(result);
  if (json || !Array.isArray(entries)) printJson(result);
  else if (entries.length === 0) printLine('None.');
  else printTable([...new Set<string>(entries.flatMap(Object.keys))], entries);
  if (next && !json) printLine(`For the next page add before=${next}`);
}
