import type { SinkRow, SinkTest } from '../../../libs/data/sinks/status.ts';
import { formatCell, printJson, printLine, printRows } from '../output.ts';
import { send } from './connect.ts';
import type { GatewayOptions } from './options.ts';

export async function list(options: GatewayOptions): Promise<void> {
  const rows = await send<SinkRow[]>(options, 'ListSinks');
  printRows(['sink', 'type', 'connected', 'backlog', 'oldestAt', 'dropped', 'detail'], rows, options);
}

export async function test(sink: string, options: GatewayOptions & { readonly draft?: string }): Promise<void> {
  const result = await send<SinkTest>(options, 'TestSink', { sink, draft: options.draft });
  if (options.json) printJson(result);
  if (!result.ok) throw new Error(`${sink} failed the test: ${formatCell(result.detail)}`);
  if (!options.json) printLine(`${sink} passed the test: ${formatCell(result.detail)}`);
}
