import type { TagType } from '../../../core/values/value.ts';
import { bitSuffix, coilWithoutZeros, modbusAddress, tableByDigit, unformatted } from '../addresses/modbus.ts';
import { s7Keys } from '../addresses/s7.ts';
import type { Findings, TagKeys } from '../findings.ts';
import { type Place, RowProblem } from '../model.ts';
import { headingKey } from '../read/table.ts';

const types = new Map<string, TagType | undefined>(
  Object.entries({
    ...{ '': undefined, default: undefined, boolean: 'bool', char: 'int8', byte: 'uint8', short: 'int16' },
    ...{ word: 'uint16', long: 'int32', dword: 'uint32', llong: 'int64', qword: 'uint64', float: 'float32' },
    ...{ double: 'float64', string: 'string', date: 'datetime', bcd: 'uint16', lbcd: 'uint32' },
  } as const),
);

/** The keys that say where and what a tag is. */
export function kepwareShape(text: string, dataType: string, place: Place, findings: Findings): TagKeys {
  const { protocol } = findings;
  const typeName = headingKey(dataType).replace(/array$/, '');
  if (!types.has(typeName)) throw new RowProblem(`"${dataType}" is not a Kepware data type`);
  const type = types.get(typeName);
  const bcd = typeName.endsWith('bcd') || undefined;
  if (bcd && protocol !== 'modbus') throw new RowProblem(`${protocol} tags cannot be BCD: use Word, and convert it`);

  // Where brackets are subscripts, an array's size is in braces.
  const isSymbolic = !['modbus', 's7', 'pccc'].includes(protocol ?? '');
  const sizes = isSymbolic ? /\{(\d+)\}(?:\{(\d+)\})?$/ : /\[(\d+)\](?:\[(\d+)\])?$/;
  const [suffix = '', rows, columns] = sizes.exec(text) ?? [];
  const address = text.slice(0, text.length - suffix.length).trim();
  const count = rows === undefined ? undefined : Number(rows) * Number(columns ?? 1);
  if (columns !== undefined) findings.assume('an array of rows and columns is served as one flat array', place);
  if (count === undefined && /array$/i.test(dataType)) throw new RowProblem(`${text} gives no size for its array`);

  if (protocol === 'modbus') return { ...modbusKeys(address, type, place, findings), count, bcd };
  if (protocol === 's7') {
    const keys = s7Keys(address, type, (message) => findings.assume(message, place));
    return type === 'string' && /,CHAR\d/.test(keys.address ?? '') ? { ...keys, length: count } : { ...keys, count };
  }
  const [, string, length] = (protocol === 'logix' && /^(.*)\.DATA\/(\d+)$/i.exec(address)) || [];
  return string === undefined ? { address, type, count } : { address: string, type, count, length: Number(length) };
}

function modbusKeys(text: string, type: TagType | undefined, place: Place, findings: Findings): TagKeys {
  const plain = unformatted(text, type && type === 'bool');
  const [, short] = (type === 'bool' && /^(\d{1,4})(?:\.0)?$/.exec(plain)) || [];
  const address = short === undefined ? plain : coilWithoutZeros(short, place, findings);
  const [, hex, digit = '', digits = '', sub, half] =
    /^(H)?([0134])([\dA-F]{1,5})(?:[.,](\d+)([HL])?)?$/.exec(address.toUpperCase()) ?? [];
  const table = tableByDigit[digit];
  const number = Number(hex ? `0x${digits}` : digits);
  if (table === undefined || Number.isNaN(number)) return { address, type };
  const { base } = findings.options;
  if (base === undefined) {
    findings.assume("400001 is the first register, holding:0, which is Kepware's default", undefined, 'base');
  }
  const word = modbusAddress(table, number, Number(base ?? 1));
  if (half === undefined) return { address: word + bitSuffix(sub, place, findings), type };
  return { address: word, type: type ?? 'string', length: Number(sub), order: half === 'H' ? 'ABCD' : 'BADC' };
}
