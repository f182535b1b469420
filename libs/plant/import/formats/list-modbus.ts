// A register's number says neither its table nor whether the first is 0 or 1, unless it is written as in 40001.
import {
  bitSuffix,
  coilWithoutZeros,
  type ModbusTable,
  modbusAddress,
  tableByDigit,
  unformatted,
} from '../addresses/modbus.ts';
import type { Findings } from '../findings.ts';
import { RowProblem } from '../model.ts';
import { type Entry, headingKey } from '../read/table.ts';
import { type ListField, tableWords, typeWords } from './list-words.ts';

type ListEntry = Entry<ListField>;

const tables: readonly ModbusTable[] = ['holding', 'input', 'coil', 'discrete'];
const modicon = /^([0134])(\d{4,5})$/;
const number = /^(?:\d+|0x[\da-f]+|[\da-f]+h)$/i;

function split({ address: text, bit, type }: ListEntry): { word: string; bit: string | undefined } {
  const known = typeWords.get(headingKey(type));
  const address = unformatted(text, known && known === 'bool');
  const [, word = address, own] = /^(.*?)(?:[.,/](\d{1,2}))?$/.exec(address.replace(/\s/g, '')) ?? [];
  return { word, bit: own ?? (bit || undefined) };
}

function tableOf({ table, type }: ListEntry): ModbusTable | undefined {
  // Under "Type", some lists have the table.
  return tableWords.get(headingKey(table || (/^\D/.test(type) ? type : '')));
}

/** Gives the function that reads one row's address. */
export function createModbusReader(entries: readonly ListEntry[], findings: Findings): (entry: ListEntry) => string {
  const { options } = findings;
  const isBool = ({ type }: ListEntry): boolean => typeWords.get(headingKey(type)) === 'bool';
  const numbered = entries.filter((entry) => number.test(split(entry).word));
  const votes = numbered.map((entry): number => {
    const table = tableByDigit[modicon.exec(split(entry).word)?.[1] ?? ''];
    if (table === undefined) return isBool(entry) ? 0 : -1;
    const general = options.base === undefined ? options.table : undefined;
    return (tableOf(entry) ?? general ?? table) === table ? 1 : -1;
  });
  const looksModicon = votes.reduce((sum, vote) => sum + vote, 0) > 0;
  const isModicon = looksModicon && options.base === undefined;
  if (looksModicon && !isModicon) {
    findings.assume('with a base given, 40001 is a plain register number, whose first digit names no table');
  }

  // Beside 4x0001, 0x0010 is a coil.
  const hasPrefixes = entries.some((entry) => /^[134]x\d+$/i.test(split(entry).word));

  function plain(entry: ListEntry, table: ModbusTable | undefined, value: number): string {
    if (table === undefined) {
      findings.ask('table', `${entry.address} on line ${entry.place.line} names no table: which is it in?`, tables);
    }
    if (options.base === undefined) {
      findings.ask('base', 'the list has plain register numbers: is the first register 0 or 1?', ['0', '1']);
    }
    return modbusAddress(table ?? 'holding', value, Number(options.base ?? 0));
  }

  function read(entry: ListEntry, text: string, hasBit: boolean): string {
    const { place } = entry;
    const table = tableOf(entry);
    if (entry.table !== '' && table === undefined) throw new RowProblem(`"${entry.table}" is not a Modbus table`);
    const [, digit = '', rest] = /^([0134])x(\d+)$/i.exec(text) ?? [];
    if (rest !== undefined && hasPrefixes) {
      if (digit === '0')
        findings.assume('0x marks a coil, as 4x does a holding register, and no hexadecimal number', place);
      return plain(entry, tableByDigit[digit], Number(rest));
    }
    if (!number.test(text)) return text;
    if (!isModicon) {
      const value = Number(/h$/i.test(text) ? `0x${text.slice(0, -1)}` : text);
      const general = table ?? options.table;
      const isBit = table === undefined && isBool(entry) && !hasBit;
      if (isBit && (general === 'holding' || general === 'input')) {
        throw new RowProblem('a bool needs its bit, or a column "table" that says coil or discrete');
      }
      return plain(entry, general, value);
    }
    const isShortCoil = /^\d{1,4}$/.test(text) && !hasBit && (table === undefined ? isBool(entry) : table === 'coil');
    const [, first = '', digits] = modicon.exec(isShortCoil ? coilWithoutZeros(text, place, findings) : text) ?? [];
    const own = tableByDigit[first];
    if (own === undefined || (table ?? own) !== own) {
      throw new RowProblem(`${text} does not start with its table's digit, as 40001 and the other rows do`);
    }
    findings.assume('40001 is the first holding register, and 30001 the first input register', undefined, 'base');
    return modbusAddress(own, Number(digits), 1);
  }

  return (entry) => {
    const { word, bit } = split(entry);
    if (bit !== undefined && !/^\d+$/.test(bit)) throw new RowProblem(`the bit is "${bit}", not a number`);
    const address = read(entry, word, bit !== undefined);
    // A spreadsheet writes 10001 as 10001.0, and a coil or a discrete input has no bits to choose from.
    if (Number(bit) === 0 && /^(?:coil|discrete):/.test(address)) return address;
    return address + bitSuffix(bit, entry.place, findings);
  };
}
