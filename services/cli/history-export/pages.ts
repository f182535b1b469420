import type { Sample } from '../../../libs/core/values/value.ts';
import type { ExportPage } from '../../../libs/data/history/export-page.ts';
import { decodeSamples } from '../../../libs/data/journal/sample-codec.ts';
import type { ManagementClient } from '../../../libs/data/management/client.ts';
import type { HistorySpan } from '../history-output.ts';

export interface SamplePage extends Omit<ExportPage, 'samples' | 'packed'> {
  readonly samples: readonly Sample[];
}

export interface PageRequest extends HistorySpan {
  readonly paths: readonly string[];
  readonly bounds?: boolean | undefined;
}

/** The history of many tags, with each value of the type that it was recorded as. Throws unless it ends whole. */
export async function* readPages(
  client: ManagementClient,
  { limit, ...request }: PageRequest,
  signal?: AbortSignal,
): AsyncGenerator<SamplePage> {
  const payload = { ...request, ...(Number.isFinite(limit) && { limit }), packed: true };
  for await (const { packed = '', ...page } of client.stream<ExportPage>('ExportHistory', payload, signal)) {
    yield { ...page, samples: decodeSamples(Buffer.from(packed, 'base64')) };
    if (page.last) return;
  }
  throw new Error(signal?.aborted ? 'the export was stopped before its end' : "the gateway's answer ended early");
}
