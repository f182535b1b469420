import { TagProblem } from '../../libs/core/driver-api/definition.ts';
import type { Range } from '../../libs/hosts/driver-kit/merge-ranges.ts';
import { type PlcType, plcTypeNamed, plcTypes } from './plc-types.ts';

export type Area = 'DB' | 'M' | 'I' | 'Q';

/** One data block, or one of the other areas, whose `db` is 0. */
export interface Memory {
  readonly area: Area;
  readonly db: number;
}

/** What one item of a message names: a run of bytes, or with `bit` one bit of the byte at `start`. */
export interface Item extends Memory, Range {
  readonly bit?: number | undefined;
}

export interface Address extends Memory {
  readonly start: number;
  readonly bit: number | undefined;
  readonly plcType: PlcType;
  /** The numbers after the offset and the bit: the length of a text, then the count of an array. */
  readonly sizes: readonly number[];
}

const forms = 'write it as DB1.DBD4, DB1.DBX0.5, DB1,REAL4, %MW10, I0.0 or Q4.1';
const siemensBlock = /^(DB\d+)\.DB([XBWD])(\d+(?:\.\d+)?)$/;
const typed = /^(DB\d+,|[MIEQAV],?)(S5TIME|[A-Z_]*)(\d+(?:\.\d+)*)$/;
const letters: Readonly<Record<string, Memory>> = {
  M: { area: 'M', db: 0 },
  I: { area: 'I', db: 0 },
  E: { area: 'I', db: 0 },
  Q: { area: 'Q', db: 0 },
  A: { area: 'Q', db: 0 },
  // LOGO! and S7-200 serve their variable memory as DB1.
  V: { area: 'DB', db: 1 },
};

export function parseAddress(text: string): Address {
  // STEP 7 pads its addresses, as in "MW   10". A space between digits stays, and is an error.
  const compact = text
    .trim()
    .toUpperCase()
    .replace(/^%|(?<=[A-Z,])\s+/g, '');
  if (/^(?:P[IEQA]|A[IQ]|[TCZ]\s*\d)|:P$/.test(compact)) {
    throw problem(`${text} is not in DB, M, I or Q: have the program copy it to a data block`);
  }
  const siemens = siemensBlock.exec(compact);
  const [, prefix, name = '', numbers = ''] = siemens ?? typed.exec(compact) ?? [];
  if (prefix === undefined) throw problem(`"${text}" is not an S7 address: ${forms}`);
  const plcType = plcTypeNamed(name);
  if (plcType === undefined) {
    throw problem(`"${text}" names no S7 type: use one of ${Object.keys(plcTypes).join(', ')}, or ${forms}`);
  }
  const memory = letters[prefix.charAt(0)] ?? { area: 'DB', db: Number.parseInt(prefix.slice(2), 10) };
  if (memory.area === 'DB' && (memory.db < 1 || memory.db > 65535)) throw problem('data blocks are DB1 to DB65535');

  const [start = 0, ...sizes] = numbers.split('.').map(Number);
  const bit = plcType === 'BOOL' ? sizes.shift() : undefined;
  if (plcType === 'BOOL' && (bit === undefined || bit > 7)) {
    throw problem(`${text} needs a bit from 0 to 7, as in M10.0, or a width, as in MW10`);
  }
  // Elsewhere MW10.3 means a bit to some programs and an array to others.
  if (sizes.length > 0 && !prefix.endsWith(',')) {
    throw problem(`${text} has a number too many: give a bit by its byte, as in M10.3, and an array by count`);
  }
  if (sizes.includes(0)) throw problem(`${text} has a size of 0: leave out the last number for a single value`);
  return { ...memory, start, bit, plcType, sizes };
}

export function formatMemory({ area, db }: Memory): string {
  return area === 'DB' ? `DB${db}` : area;
}

export function formatItem(item: Item): string {
  const { start, size, bit } = item;
  if (bit !== undefined) return `bit ${start}.${bit} of ${formatMemory(item)}`;
  return `${size === 1 ? `byte ${start}` : `bytes ${start} to ${start + size - 1}`} of ${formatMemory(item)}`;
}

function problem(message: string): TagProblem {
  return new TagProblem('address', message);
}
