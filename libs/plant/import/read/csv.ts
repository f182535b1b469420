import { CsvError, parse } from 'csv-parse/sync';
import { importLimits } from '../limits.ts';
import { ImportError } from '../model.ts';
import type { Row, Sheet } from './table.ts';

const delimiters = [',', ';', '\t', '|'];

/** `text` has `\n` for every line end. */
export function readCsv(file: string, text: string): Sheet {
  const [declaration = '', declared] = /^"?sep=(.)"?[,;]*(?=\n)/i.exec(text) ?? [];
  const body = text.slice(declaration.length);
  const delimiter = declared ?? likeliestDelimiter(body);
  let count = 0;
  for (let at = body.indexOf(delimiter); at >= 0; at = body.indexOf(delimiter, at + 1)) count++;
  if (count > importLimits.cells) throw new ImportError(`${file} has more than ${importLimits.cells} cells`);

  const rows: Row[] = [];
  let line = 1;
  const take = (cells: string[]): null => {
    const first = line++;
    for (const cell of cells) if (cell.includes('\n')) line += cell.split('\n').length - 1;
    const trimmed = cells.map(cleanCell);
    if (trimmed.some(Boolean)) rows.push({ place: { file, line: first }, cells: trimmed, lines: line - first });
    return null;
  };
  const mended = mendQuotes(body, delimiter);
  const options = { delimiter, record_delimiter: '\n', relax_column_count: true, relax_quotes: true };
  try {
    for (const cells of parse(mended, options)) take(cells);
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    // Only now is it worth the cost of a callback a row, to learn where the last sound one ended.
    try {
      parse(mended, { ...options, on_record: take });
    } catch {
      throw new ImportError(`${file}:${line}: a quote is opened and never closed, so the file is damaged or cut short`);
    }
  }
  return { file, rows, decimal: delimiter === ',' ? 'point' : undefined };
}

/** Drops the padding around quoted cells, and doubles the quotes within one, which Kepware leaves single. */
function mendQuotes(text: string, delimiter: string): string {
  const mark = `\\u${delimiter.charCodeAt(0).toString(16).padStart(4, '0')}`;
  const pad = '[ \\u00a0]*';
  const plain = '[^"\\n]{0,2000}';
  const sound = '[^"]*(?:""[^"]*){0,10000}';
  const paired = `${plain}(?:"[^"\\n${mark}]{0,2000}"${plain}){1,20}?`;
  const cell = new RegExp(
    `(?<=^|${mark})${pad}"(?:(${sound})|(${paired}|${plain}"${plain}))"${pad}(?=${mark}|$)`,
    'gm',
  );
  return text.replace(cell, (_, good?: string, bad?: string) => `"${good ?? bad?.replaceAll('"', '""')}"`);
}

/** `="0005"` is how other programs keep a spreadsheet from dropping zeros. */
function cleanCell(cell: string): string {
  const text = cell.trim();
  return text.startsWith('="') ? text.replace(/^="([^"]*)"$/, '$1') : text;
}

/** The one that splits the most lines into the same number of cells. */
function likeliestDelimiter(text: string): string {
  const lines = text
    .trimStart()
    .slice(0, 50_000)
    .replace(/"[^"\n]*"/g, '')
    .split('\n');
  const scores = delimiters.map((delimiter) => {
    const byCount = Map.groupBy(lines, (line) => line.split(delimiter).length - 1);
    return Math.max(...[...byCount].map(([count, { length }]) => Math.sqrt(count) * length));
  });
  return delimiters[scores.indexOf(Math.max(...scores))] ?? ',';
}
