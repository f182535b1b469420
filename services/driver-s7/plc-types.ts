// The data types of STEP 7, and the tag type that each is served as.
import type { TagType } from '../../libs/core/values/value.ts';

export interface PlcTypeInfo {
  readonly type: TagType;
  /** The bytes of one value, or of one character. */
  readonly size: number;
}

export const plcTypes = {
  BOOL: { type: 'bool', size: 1 },
  BYTE: { type: 'uint8', size: 1 },
  WORD: { type: 'uint16', size: 2 },
  DWORD: { type: 'uint32', size: 4 },
  LWORD: { type: 'uint64', size: 8 },
  SINT: { type: 'int8', size: 1 },
  USINT: { type: 'uint8', size: 1 },
  INT: { type: 'int16', size: 2 },
  UINT: { type: 'uint16', size: 2 },
  DINT: { type: 'int32', size: 4 },
  UDINT: { type: 'uint32', size: 4 },
  LINT: { type: 'int64', size: 8 },
  ULINT: { type: 'uint64', size: 8 },
  REAL: { type: 'float32', size: 4 },
  LREAL: { type: 'float64', size: 8 },
  TIME: { type: 'int32', size: 4 },
  LTIME: { type: 'int64', size: 8 },
  S5TIME: { type: 'uint32', size: 2 },
  TOD: { type: 'uint32', size: 4 },
  DATE: { type: 'datetime', size: 2 },
  DT: { type: 'datetime', size: 8 },
  DTL: { type: 'datetime', size: 12 },
  LDT: { type: 'datetime', size: 8 },
  STRING: { type: 'string', size: 1 },
  WSTRING: { type: 'string', size: 2 },
  CHAR: { type: 'string', size: 1 },
  WCHAR: { type: 'string', size: 2 },
} as const satisfies Record<string, PlcTypeInfo>;

export type PlcType = keyof typeof plcTypes;

const otherNames: Readonly<Record<string, PlcType>> = {
  '': 'BOOL',
  X: 'BOOL',
  B: 'BYTE',
  W: 'WORD',
  D: 'DWORD',
  DW: 'DWORD',
  I: 'INT',
  DI: 'DINT',
  LI: 'LINT',
  R: 'REAL',
  LR: 'LREAL',
  C: 'CHAR',
  S: 'STRING',
  TIME_OF_DAY: 'TOD',
  DATE_AND_TIME: 'DT',
};

/** `name` is in capitals. */
export function plcTypeNamed(name: string): PlcType | undefined {
  return Object.hasOwn(plcTypes, name) ? (name as PlcType) : otherNames[name];
}

/** Text that starts with its capacity and its current length, each of one character's size. */
export function hasHeader(plcType: PlcType): plcType is 'STRING' | 'WSTRING' {
  return plcType === 'STRING' || plcType === 'WSTRING';
}
