// Other programs' S7 addresses, in the notation of the S7 driver.
import type { TagType } from '../../../core/values/value.ts';
import type { TagKeys } from '../findings.ts';
import { RowProblem } from '../model.ts';

/** The bytes of each elementary type of STEP 7 that the driver names. */
const sizes = new Map(
  Object.entries({
    1: 'BYTE SINT USINT CHAR',
    2: 'WORD INT UINT S5TIME DATE WCHAR',
    4: 'DWORD DINT UDINT REAL TIME TOD',
    8: 'LWORD LINT ULINT LREAL LTIME DT LDT',
    12: 'DTL',
  }).flatMap(([size, names]) => names.split(' ').map((name) => [name, Number(size)] as const)),
);

const longNames = new Map(
  Object.entries({
    TIME_OF_DAY: 'TOD',
    DATE_AND_TIME: 'DT',
    DATE_AND_LTIME: 'LDT',
    // Nanoseconds since midnight.
    LTOD: 'ULINT',
    LTIME_OF_DAY: 'ULINT',
  }),
);

/** Letters that mean a type only inside an address. The K forms come from STEP 5. */
const letters = new Map(
  Object.entries({
    ...{ '': 'BOOL', X: 'BOOL', B: 'BYTE', W: 'WORD', D: 'DWORD', DW: 'DWORD', C: 'CHAR', S: 'STRING' },
    ...{ I: 'INT', DI: 'DINT', LI: 'LINT', R: 'REAL', LR: 'LREAL', KT: 'S5TIME', KF: 'INT', KH: 'WORD' },
  }),
);

const widths: Readonly<Record<number, string>> = { 1: 'BYTE', 2: 'WORD', 4: 'DWORD', 8: 'LWORD' };
const numbers = /^(?:BYTE|[DL]?WORD|U?[SDL]?INT|L?REAL|CHAR)$/;
const times = /^(?:S5TIME|L?TIME|TOD|DATE|L?DT|DTL)$/;

export function elementaryType(name: string): { name: string; size: number } | undefined {
  const upper = name.toUpperCase();
  const known = longNames.get(upper) ?? upper;
  const size = sizes.get(known);
  return size === undefined ? undefined : { name: known, size };
}

export interface S7Address {
  /** `DB10`, or the letter of an area. */
  readonly memory: string;
  readonly plcType: string;
  readonly start: number;
  /** The number after the dot: a bit, or the length of a string. */
  readonly sub: number | undefined;
}

export function splitS7Address(text: string): S7Address | undefined {
  const compact = text.toUpperCase().replace(/^%|(?<=[A-Z,])\s+/g, '');
  const [, block, area, name = '', start, sub] =
    /^(?:(DB\d+)[,.](?:DB(?=[XBWD]\d))?|([MIEQAV]),?)(S5TIME|[A-Z_]*)(\d+)(?:\.(\d+))?$/.exec(compact) ?? [];
  const memory = block ?? area;
  // AI0 and AQ0 are the analogue channels of an S7-200.
  if (memory === undefined || /^A[IQ]/.test(compact)) return undefined;
  const plcType = letters.get(name) ?? longNames.get(name) ?? name;
  return { memory, plcType, start: Number(start), sub: sub === undefined ? undefined : Number(sub) };
}

export function joinS7Address(memory: string, plcType: string, start: number, bit?: number): string {
  if (plcType !== 'BOOL') return `${memory},${plcType}${start}`;
  return `${memory}${memory.startsWith('DB') ? ',X' : ''}${start}.${bit}`;
}

/** `type` is how the other program served the value. What cannot be parsed is left for the driver to explain. */
export function s7Keys(address: string, type: TagType | undefined, assume: (message: string) => void): TagKeys {
  const parts = splitS7Address(address);
  if (parts === undefined) return { address, type };
  const { memory, plcType, start, sub } = parts;
  const size = sizes.get(plcType) ?? 0;
  const at = (as: string): string => joinS7Address(memory, as, start, sub);
  if (plcType === 'BOOL') return { address: sub === undefined ? address : at(plcType), type };
  if (/STRING$/.test(plcType)) return { address: at(plcType), type, length: sub };
  if (sub !== undefined) {
    if (type !== 'bool' || size === 0) return { address, type };
    if (sub >= size * 8) throw new RowProblem(`${address} has bits 0 to ${size * 8 - 1}`);
    // S7 is big-endian, so bit 0 of a word is in its last byte.
    return { address: joinS7Address(memory, 'BOOL', start + size - 1 - (sub >> 3), sub % 8), type };
  }
  if (times.test(plcType)) {
    if (type === 'string') assume(`S7 ${plcType} values are served as numbers or times, where the file has text`);
    return { address: at(plcType) };
  }
  const bits = Number(/\d+$/.exec(type ?? '')?.[0]);
  const natural = /REAL/.test(plcType) ? 'float' : /^[SDL]?INT/.test(plcType) ? 'int' : 'uint';
  const isOtherKind = plcType === 'CHAR' || type !== `${natural}${bits}`;
  if (numbers.test(plcType) && bits === size * 8 && isOtherKind) return { address: at(widths[size] ?? plcType), type };
  if (plcType === 'BYTE' && bits > 8) assume('a value wider than its byte address was read from that byte on');
  return { address: at(plcType), type };
}
