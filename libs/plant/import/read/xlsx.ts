import { unzipSync, zipSync } from 'fflate';
import readWorkbook from 'read-excel-file/universal';
import { messageOf } from '../../../core/values/status.ts';
import { importLimits } from '../limits.ts';
import { ImportError, type ImportFile } from '../model.ts';
import type { Sheet } from './table.ts';

export async function readXlsx({ name: file, bytes }: ImportFile): Promise<Sheet[]> {
  try {
    const workbook = await readWorkbook(repack(file, bytes).buffer);
    return workbook.map(({ sheet, data }) => ({
      file,
      name: sheet,
      decimal: 'point',
      rows: data.flatMap((values, index) => {
        const cells = values.map(textOf);
        return cells.some(Boolean) ? [{ place: { file, sheet, line: index + 1 }, cells, lines: 1 }] : [];
      }),
    }));
  } catch (error) {
    if (error instanceof ImportError) throw error;
    throw new ImportError(`${file} is not a sound .xlsx workbook (${messageOf(error)}): save it again`);
  }
}

/** The library unpacks whatever it is given, and fills every gap between cells. So it is given only what was measured. */
function repack(file: string, bytes: Uint8Array): Uint8Array<ArrayBuffer> {
  const tooLarge = (what: string): ImportError => new ImportError(`${file} has more than ${what}: save it as CSV`);
  let entries = 0;
  let size = 0;
  const parts = unzipSync(bytes, {
    // fflate never gives more bytes than an entry declares.
    filter({ name, size: packed, originalSize }) {
      if (++entries > importLimits.zipEntries) throw tooLarge(`${importLimits.zipEntries} parts`);
      if (!/^xl\/(?:worksheets\/|_rels\/)?[^/]+\.(?:xml|rels)$/.test(name)) return false;
      size += Math.max(packed, originalSize);
      if (size > importLimits.unpackedBytes) throw tooLarge(`${importLimits.unpackedBytes / 2 ** 20} MiB unpacked`);
      return true;
    },
  });
  if (!parts['xl/workbook.xml']) throw new ImportError(`${file} is a zip file, but no .xlsx workbook: save it as one`);
  let cells = 0;
  for (const [name, part] of Object.entries(parts)) {
    const xml = Buffer.from(part.buffer, part.byteOffset, part.length).toString('latin1');
    if (xml.includes('<!ENTITY')) throw new ImportError(`${file} declares XML entities, which no workbook does`);
    if (xml.includes('sheetData')) cells += extentOf(xml);
    if (cells > importLimits.cells) throw tooLarge(`${importLimits.cells} cells, counting the empty ones between`);
    // The library reads a cell such as #REF! as empty. As text, it gets its row listed.
    if (xml.includes(' t="e"')) parts[name] = Buffer.from(xml.replaceAll(' t="e"', ' t="str"'), 'latin1');
  }
  return zipSync(parts, { level: 0 }) as Uint8Array<ArrayBuffer>;
}

function extentOf(xml: string): number {
  let rows = 0;
  let letters = '';
  for (const [, reference = ''] of xml.matchAll(/[\s:]r\s*=\s*["']([^"'<]*)/g)) {
    const [, column = '', row] = /^([A-Z]{0,3})(\d+)$/.exec(reference) ?? [];
    if (row === undefined) throw new Error(`"${reference.slice(0, 20)}" is no cell`);
    rows = Math.max(rows, Number(row));
    if (column.length > letters.length || (column.length === letters.length && column > letters)) letters = column;
  }
  return (
    rows *
    Math.max(
      8,
      [...letters].reduce((sum, letter) => sum * 26 + letter.charCodeAt(0) - 64, 0),
    )
  );
}

function textOf(value: unknown): string {
  if (value instanceof Date) return value.toJSON() ?? '#DATE!';
  // A spreadsheet shows 15 digits, and the rest is the noise of its sums.
  if (typeof value === 'number') return String(Number(value.toPrecision(15)));
  return String(value ?? '').replace(/\r\n?/g, '\n');
}
