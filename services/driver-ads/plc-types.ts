// From what a PLC declares of a variable to how its bytes are laid out.

import type { TagType } from '../../libs/core/values/value.ts';
import { isNumericType, numericSizes } from '../../libs/hosts/driver-kit/numeric.ts';

export interface Element {
  readonly type: TagType;
  /** In bytes. */
  readonly size: number;
  /** A WSTRING. */
  readonly wide?: boolean;
}

export interface Dimension {
  readonly startIndex: number;
  readonly length: number;
}

/** What symbols, members and types have in common. */
export interface Declared {
  readonly type: string;
  readonly size: number;
  readonly adsDataType: number;
}

export interface TypeEntry extends Declared {
  readonly name: string;
  readonly arrayInfos: readonly Dimension[];
  readonly subItems: readonly Member[];
}

export interface Member extends Declared {
  readonly name: string;
  readonly comment: string;
  readonly flags: number;
}

export interface Layout {
  /** One list for each pair of brackets, the outermost first. Empty for a scalar. */
  readonly brackets: readonly (readonly Dimension[])[];
  /** Of the whole variable, in bytes. */
  readonly size: number;
  /** Absent where no tag type fits, as for a structure or a pointer. */
  readonly element?: Element | undefined;
  readonly members?: readonly Member[] | undefined;
}

export type FindType = (name: string) => Promise<TypeEntry | undefined>;

const names: Readonly<Partial<Record<TagType, readonly string[]>>> = {
  bool: ['BOOL', 'BIT'],
  int8: ['SINT'],
  uint8: ['USINT', 'BYTE'],
  int16: ['INT', 'INT16'],
  uint16: ['UINT', 'WORD', 'UINT16'],
  int32: ['DINT', 'INT32'],
  uint32: ['UDINT', 'DWORD', 'UINT32', 'TIME', 'TOD', 'TIME_OF_DAY'],
  int64: ['LINT'],
  uint64: ['ULINT', 'LWORD', 'LTIME', 'LTOD', 'LTIME_OF_DAY'],
  float32: ['REAL'],
  float64: ['LREAL'],
};

const elementary = new Map<string, Element>([
  ...Object.entries(names).flatMap(([type, list]) => list.map((name) => [name, sized(type as TagType)] as const)),
  ...['DT', 'DATE_AND_TIME', 'DATE'].map((name) => [name, { type: 'datetime', size: 4 }] as const),
  ...['LDT', 'LDATE_AND_TIME', 'LDATE'].map((name) => [name, { type: 'datetime', size: 8 }] as const),
]);

/** The ADST numbers. An enumeration or a subrange has that of its base type. */
export const typeIds = {
  int16: 2,
  int32: 3,
  float32: 4,
  float64: 5,
  int8: 16,
  uint8: 17,
  uint16: 18,
  uint32: 19,
  int64: 20,
  uint64: 21,
  string: 30,
  wstring: 31,
  bool: 33,
  other: 65,
} as const;

const maxNesting = 32;

function sized(type: TagType): Element {
  return { type, size: isNumericType(type) ? numericSizes[type] : 1 };
}

export function elementNamed(name: string): Element | undefined {
  const [, wide, capacity] = /^(W?)STRING ?[([](\d+)[)\]]$/i.exec(name) ?? [];
  if (capacity === undefined) return elementary.get(name.toUpperCase());
  return { type: 'string', size: (Number(capacity) + 1) * (wide ? 2 : 1), wide: wide !== '' };
}

function elementWithId(id: number, size: number): Element | undefined {
  const name = Object.entries(typeIds).find(([, known]) => known === id)?.[0] ?? 'other';
  if (name === 'string' || name === 'wstring') return { type: 'string', size, wide: name === 'wstring' };
  return name === 'other' ? undefined : sized(name as TagType);
}

export function isReference(type: string): boolean {
  return /^REFERENCE TO /i.test(type);
}

export function countOf(brackets: Layout['brackets']): number {
  return brackets.flat().reduce((count, { length }) => count * length, 1);
}

/** The brackets that name an array's element by its place in memory, such as `[2,0]`. The last index runs fastest. */
export function indexesOf(brackets: Layout['brackets'], place: number): string {
  let stride = countOf(brackets);
  const index = ({ startIndex, length }: Dimension): number => {
    stride /= length;
    return startIndex + (Math.floor(place / stride) % length);
  };
  return brackets.map((dimensions) => `[${dimensions.map(index).join(',')}]`).join('');
}

/** Follows aliases, enumerations and arrays down to an elementary type or a structure. */
export async function layoutOf(declared: Declared, findType: FindType): Promise<Layout> {
  const brackets: (readonly Dimension[])[] = [];
  const reference = isReference(declared.type);
  let name = declared.type.replace(/^REFERENCE TO /i, '').trim();
  let element: Element | undefined;
  for (let depth = 0; depth < maxNesting && !/^(POINTER|REFERENCE) TO /i.test(name); depth++) {
    element = elementNamed(name);
    if (element !== undefined) break;
    const array = parseArray(name);
    const entry = array ?? (await findType(name));
    if (entry !== undefined && entry.subItems.length > 0) {
      return { brackets, size: declared.size, members: entry.subItems };
    }
    if (entry === undefined || entry.type === '') {
      element = elementWithId(entry?.adsDataType ?? declared.adsDataType, declared.size / countOf(brackets));
      break;
    }
    if (entry.arrayInfos.length > 0) brackets.push(entry.arrayInfos);
    name = entry.type.trim();
  }
  // A reference may be declared with the size of its pointer.
  const size = reference && element !== undefined ? element.size * countOf(brackets) : declared.size;
  const adds = element !== undefined && Number.isInteger(element.size) && element.size * countOf(brackets) === size;
  return { brackets, size, element: adds && size > 0 ? element : undefined };
}

function parseArray(
  name: string,
): (Pick<TypeEntry, 'type' | 'arrayInfos' | 'subItems'> & Partial<Declared>) | undefined {
  const [, ranges, type] = /^ARRAY ?\[([^\]]+)\] OF (.+)$/i.exec(name) ?? [];
  if (ranges === undefined || type === undefined) return undefined;
  const arrayInfos = ranges.split(',').map((range) => {
    const [first = Number.NaN, last = Number.NaN] = range.split('..').map(Number);
    return { startIndex: first, length: last - first + 1 };
  });
  const sound = arrayInfos.every(({ length }) => Number.isInteger(length) && length > 0);
  return sound ? { type, arrayInfos, subItems: [] } : undefined;
}
