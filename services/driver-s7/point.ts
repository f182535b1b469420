import { type ResolvedTag, type TagInput, TagProblem } from '../../libs/core/driver-api/definition.ts';
import type { Shape, TagType } from '../../libs/core/values/value.ts';
import { isNumericType, numericSizes } from '../../libs/hosts/driver-kit/numeric.ts';
import { type Address, formatMemory, type Item, parseAddress } from './address.ts';
import { hasHeader, type PlcType, plcTypes } from './plc-types.ts';

/** `size` is the bytes that the whole tag covers, and `bit` the first of its bits. */
export interface S7Point extends Item {
  /** A BYTE, WORD, DWORD or LWORD holds whatever the tag's own type says. */
  readonly plcType: PlcType;
  /** The bytes from one element to the next. */
  readonly stride: number;
}

export interface S7Tag extends Shape {
  readonly point: S7Point;
}

const memorySize = 65536;
const defaultCapacity = 254;
const maxCapacity = { STRING: 254, WSTRING: 16382 } as const;
const widths: ReadonlySet<PlcType> = new Set(['BYTE', 'WORD', 'DWORD', 'LWORD']);

export function resolveTag(tag: TagInput): ResolvedTag<S7Point> {
  const address = parseAddress(tag.address);
  const { area, db, start, bit } = address;
  const type = tag.type ?? plcTypes[address.plcType].type;
  const plcType = storedAs(address, type, tag.address);

  const sizes = [...address.sizes];
  const isText = type === 'string' || type === 'bytes';
  if (!isText && tag.length !== undefined) {
    throw new TagProblem('length', `${type} has no length: use count for an array`);
  }
  const length = isText ? lengthOf(plcType, agreed('length', sizes.shift(), tag.length)) : undefined;
  const count = agreed('count', type === 'bytes' ? undefined : sizes.shift(), tag.count);
  if (sizes.length > 0) throw new TagProblem('address', `${tag.address} has a number too many: remove the last`);

  const element = elementSize(plcType, type, length);
  // Each string of an array starts on an even byte.
  const stride = hasHeader(plcType) ? element + (element % 2) : element;
  const size = bit === undefined ? stride * ((count ?? 1) - 1) + element : Math.ceil((bit + (count ?? 1)) / 8);
  if (start + size > memorySize) {
    throw new TagProblem('address', `the tag covers ${size} bytes from ${start}, past the last: ${memorySize - 1}`);
  }
  return { point: { area, db, start, size, bit, plcType, stride }, type, count, length, writable: true };
}

/** An address that gives only a width takes any type of that width. A byte is also where any longer value starts. */
function storedAs(address: Address, type: TagType, text: string): PlcType {
  const { plcType, start } = address;
  const implied = plcTypes[plcType];
  if (type === implied.type) return plcType;
  const memory = formatMemory(address);
  if (type === 'bool') {
    throw new TagProblem('address', `a bool needs its byte and bit, as in ${memory},X${start}.0`);
  }
  if (!widths.has(plcType)) {
    throw new TagProblem(
      'type',
      `${text} is ${plcType}, served as ${implied.type}: remove type, or change the address`,
    );
  }
  if (type === 'datetime') {
    throw new TagProblem('address', `say how the time is stored: ${memory},DTL${start}, or DT, LDT or DATE`);
  }
  if (plcType === 'BYTE') return type === 'string' ? 'STRING' : plcType;
  if (isNumericType(type) && numericSizes[type] === implied.size) return plcType;
  const firstByte = address.area === 'DB' ? `${memory}.DBB${start}` : `${memory}B${start}`;
  throw new TagProblem(
    'type',
    `${text} is ${implied.size} bytes, and ${type} is not: change the type, or give its first byte as ${firstByte}`,
  );
}

function agreed(key: 'length' | 'count', inAddress: number | undefined, given: number | undefined): number | undefined {
  if (inAddress !== undefined && given !== undefined && inAddress !== given) {
    throw new TagProblem(key, `the address says ${inAddress} and ${key} says ${given}: remove one of the two`);
  }
  return inAddress ?? given;
}

function lengthOf(plcType: PlcType, length: number | undefined): number {
  if (hasHeader(plcType)) {
    const most = maxCapacity[plcType];
    if ((length ?? 0) > most) throw new TagProblem('length', `a ${plcType} holds at most ${most} characters`);
    return length ?? defaultCapacity;
  }
  if (length === undefined && plcType === 'BYTE') throw new TagProblem('length', 'a bytes tag needs its length');
  return length ?? 1;
}

function elementSize(plcType: PlcType, type: TagType, length = 1): number {
  if (plcType === 'BYTE' && isNumericType(type)) return numericSizes[type];
  return plcTypes[plcType].size * (hasHeader(plcType) ? length + 2 : length);
}
