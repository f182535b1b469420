// A list that someone typed, or copied out of a manual.

import { accessLevels } from '../../../core/model/device.ts';
import { formatDuration } from '../../schema/duration.ts';
import { chooseProtocol } from '../addresses/detect.ts';
import { unformatted } from '../addresses/modbus.ts';
import { s7Keys } from '../addresses/s7.ts';
import type { Findings, TagKeys } from '../findings.ts';
import { ImportError, RowProblem } from '../model.ts';
import { createNumberReader, type NumberReader } from '../read/numbers.ts';
import {
  type Entry,
  entriesOf,
  findTable,
  flagOf,
  headingKey,
  type Sheet,
  stateUnusedColumns,
  type Table,
} from '../read/table.ts';
import { createModbusReader } from './list-modbus.ts';
import { accessWords, type ListField, listHeadings, tableWords, typeWords } from './list-words.ts';

type ListEntry = Entry<ListField>;

const decimals = ['scale', 'offset', 'deadband', 'low', 'high'] as const;
/** What people type for "none". */
const blank = /^(?:[-–—]+|n\/?a)$/i;

export function readList(sheet: Sheet, findings: Findings): boolean {
  const table = findList(sheet, findings);
  if (table === undefined) return false;
  stateUnusedColumns(table, findings);
  const entries = entriesOf(table, listHeadings, findings).map(
    (entry) =>
      Object.fromEntries(
        Object.entries(entry).map(([key, cell]) => [key, typeof cell === 'string' && blank.test(cell) ? '' : cell]),
      ) as ListEntry,
  );
  markHexadecimal(entries, table, findings);
  const addresses = entries.map(({ address }) => address);
  const protocol = chooseProtocol(addresses, findings);
  if (protocol === undefined && findings.questions.size > 0) return true;
  const samples = entries.flatMap((entry) => decimals.map((field) => entry[field]));
  const numberOf = createNumberReader(sheet, samples, findings);
  const modbusAddress = protocol === 'modbus' ? createModbusReader(entries, findings) : undefined;
  const hasOffsets = !offsetsAreAddresses(entries);
  if (!hasOffsets) findings.assume('the column "offset" repeats the address, and was not used', table.header.place);
  for (const entry of entries) {
    const { place, name, units, description } = entry;
    findings.attempt(place, name, () => {
      if (entry.address === '') throw new RowProblem('the row has no address');
      const shape = shapeOf(entry, numberOf, findings);
      const address = modbusAddress?.(entry) ?? [entry.address, entry.bit].filter(Boolean).join('.');
      const where = protocol === 's7' ? s7Keys(address, shape.type, (text) => findings.assume(text, place)) : shape;
      const { access, writable } = accessOf(entry);
      const keys: TagKeys = {
        ...{ address, type: where.type, count: shape.count, length: shape.length ?? where.length },
        ...(protocol === 's7' && { address: where.address }),
        ...scalingOf(hasOffsets ? entry : { ...entry, offset: '' }, shape, numberOf, findings),
        ...{
          units,
          description,
          scan: scanOf(entry, table, numberOf, findings),
          order: entry.order.toUpperCase(),
          access,
        },
      };
      findings.add({ place, name, keys, writable });
    });
  }
  return true;
}

/** Under a heading such as "Register (hex)", 0010 is 16. */
function markHexadecimal(entries: ListEntry[], { header, columns }: Table<ListField>, findings: Findings): void {
  const heading = header.cells[columns.address ?? 0] ?? '';
  if (!/hex/i.test(heading) || /(?<!hexa)de[cz]/i.test(heading)) return;
  findings.assume(`the numbers under "${heading}" are hexadecimal`, header.place, 'columns');
  for (const [at, entry] of entries.entries()) {
    entries[at] = { ...entry, address: entry.address.replace(/^[\da-f]+(?=$|[.,/])/i, '0x$&') };
  }
}

/** Many register maps have 40001 under "Address" and 0 under "Offset", and lists for S7 have DB1.DBD2 and 2.0. */
function offsetsAreAddresses(entries: readonly ListEntry[]): boolean {
  const plain = entries.map(({ address, offset }) => ({
    address: /(?<!\d)(0x[\da-f]+|\d+)(?:[.,]\d+)?$/i.exec(unformatted(address, false))?.[1],
    offset: address.toLowerCase() === `0x${offset.toLowerCase()}` ? address : /^(\d+)(?:[.,][0-7])?$/.exec(offset)?.[1],
  }));
  const pairs = plain.filter(({ address, offset }) => address !== undefined && offset !== undefined);
  const repeats = pairs.filter(({ address, offset }) => [0, 1].includes((Number(address) - Number(offset)) % 10_000));
  return repeats.length * 2 > pairs.length && repeats.some(({ offset }) => Number(offset) > 0);
}

function findList(sheet: Sheet, findings: Findings): Table<ListField> | undefined {
  const chosen = new Map<string, string>();
  for (const pair of findings.options.columns?.split(/,(?=\s*\w+\s*=)/) ?? []) {
    const [, field = '', heading = ''] = /^\s*(\w+)\s*=(.*)$/.exec(pair) ?? [];
    if (!Object.hasOwn(listHeadings, field)) {
      throw new ImportError(`"${pair}" is not field=Heading, with one of ${Object.keys(listHeadings).join(', ')}`);
    }
    chosen.set(field, headingKey(heading));
  }
  const taken = new Set(chosen.values());
  const headings = { ...listHeadings };
  for (const field of Object.keys(headings) as ListField[]) {
    const heading = chosen.get(field);
    headings[field] =
      heading === undefined ? headings[field].filter((key) => !taken.has(key)) : [heading].filter(Boolean);
  }
  const required = [...chosen].filter(([, heading]) => heading !== '').map(([field]) => field as ListField);
  const table = findTable(sheet, headings, ['name', 'address', ...required]);
  if (table !== undefined || chosen.has('name')) return table;
  // Manuals often name a register only by its description.
  const described = findTable(sheet, { ...headings, name: headings.description }, ['name', 'address', ...required]);
  if (described) findings.assume('the descriptions are the names', described.header.place, 'columns');
  return described;
}

function shapeOf(entry: ListEntry, numberOf: NumberReader, findings: Findings): TagKeys {
  const { place } = entry;
  const [, typeName = '', size] = /^(.*?)(?:[[(] *(\d+) *[\])])?$/s.exec(entry.type) ?? [];
  const word = headingKey(typeName);
  const type = typeWords.get(word);
  const isTable = findings.protocol === 'modbus' && entry.table === '' && /^\D/.test(word) && tableWords.has(word);
  if (type === undefined && entry.type !== '' && !isTable) {
    throw new RowProblem(`"${entry.type}" is not a known type: use one such as bool, int16, uint32, float32 or string`);
  }
  if (/^(?:integer|long|ulong|unsignedlong|unsignedint|int|uint)$/.test(word)) {
    findings.assume(`the type "${word}" is ${type}`, place);
  }
  const inBrackets = size === undefined ? undefined : Number(size);
  const [count, length, registers] = (['count', 'length', 'registers'] as const).map((field) =>
    numberOf(entry[field], field, place),
  );
  if (type === 'string' || type === 'bytes') {
    if (registers !== undefined) findings.assume("a string's size is in registers, of two characters each", place);
    return {
      type,
      count: count === 1 ? undefined : count,
      length: inBrackets ?? length ?? (registers && registers * 2),
    };
  }
  const elements = inBrackets ?? (count === 1 ? undefined : count);
  const bits = Number(/\d+$/.exec(type ?? 'uint16')?.[0] ?? 1);
  const width = Math.ceil(bits / 16);
  if (inBrackets === undefined && elements !== undefined) {
    findings.assume('count is the number of elements in an array, not of registers', place, 'columns');
  }
  const stated = registers ?? length;
  if (stated !== undefined && ![1, width, bits / 8].some((each) => each * (elements ?? 1) === stated)) {
    throw new RowProblem(
      `a size of ${stated} does not fit ${type ?? 'a row without a type'}: for an array, give count`,
    );
  }
  if (stated !== undefined && stated > 1 && type === undefined)
    throw new RowProblem(`a size of ${stated} needs a type`);
  return { type, count: elements };
}

function scalingOf(entry: ListEntry, { type }: TagKeys, numberOf: NumberReader, findings: Findings): TagKeys {
  const [scale, offset, deadband, low, high] = decimals.map((field) => numberOf(entry[field], field, entry.place));
  if (offset || (scale ?? 1) > 1) findings.assume('value = raw × scale + offset', entry.place, 'columns');
  if ((low === undefined) !== (high === undefined)) findings.assume('a range with one end is left out', entry.place);
  const range = low === undefined || high === undefined || type === 'bool' ? undefined : [low, high];
  return {
    scale: scale === 1 ? undefined : scale,
    offset: offset || undefined,
    deadband: deadband || undefined,
    range,
  };
}

function scanOf(
  { scan, place }: ListEntry,
  table: Table<ListField>,
  numberOf: NumberReader,
  findings: Findings,
): string {
  if (!/^[\d.,\s]+$/.test(scan)) return scan.toLowerCase().replace(',', '.');
  const unit = /[([] *(ms|s)(?:ec)? *[\])]/i.exec(table.header.cells[table.columns.scan ?? 0] ?? '')?.[1];
  if (unit === undefined) findings.assume('a scan without a unit is in milliseconds', place);
  return formatDuration((numberOf(scan, 'scan', place) ?? 0) * (unit?.toLowerCase() === 's' ? 1000 : 1));
}

function accessOf(entry: ListEntry): { access?: string; writable: boolean | undefined } {
  const word = headingKey(entry.access);
  if (word === '') return { writable: flagOf(entry.writable, 'writable') };
  const access = accessLevels.find((level) => level.toLowerCase() === word);
  if (access !== undefined) return { access, writable: access !== 'ViewOnly' };
  if (!accessWords.has(word))
    throw new RowProblem(`the access is "${entry.access}": use R, RW or a level such as Tune`);
  return { writable: accessWords.get(word) === 'write' };
}
