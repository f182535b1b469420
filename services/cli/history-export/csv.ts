import { toJsonSample } from '../../../libs/core/values/json-value.ts';
import { csvHeader, csvLines } from '../../../libs/data/history/csv.ts';
import type { SamplePage } from './pages.ts';

/** The header waits for the first page, so that a refusal prints nothing. */
export async function* toCsvText(pages: AsyncIterable<SamplePage>, verbatim: boolean): AsyncGenerator<string> {
  let text = csvHeader;
  for await (const { path, type, samples } of pages) {
    const lineOf = csvLines(path, verbatim);
    for (const sample of samples) text += lineOf(toJsonSample(sample, type), typeof sample.value === 'string');
    yield text;
    text = '';
  }
}
