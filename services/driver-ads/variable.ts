import type { DriverTag } from '../../libs/core/driver-api/driver.ts';
import { Status, StatusError } from '../../libs/core/values/status.ts';
import { integerRanges, type Shape } from '../../libs/core/values/value.ts';
import type { Format } from './codec.ts';
import type { AdsSymbol } from './library.ts';
import { countOf, isReference, type Layout } from './plc-types.ts';
import type { AdsPoint } from './point.ts';
import { Group, SymbolFlag } from './wire.ts';

/** A tag as the loaded program has it. It holds only until the program changes. */
export interface Variable {
  readonly indexGroup: number;
  readonly indexOffset: number;
  readonly size: number;
  readonly brackets: Layout['brackets'];
  readonly format: Format;
  /** Behind a reference, a pointer or a property: its group and offset are no address. */
  readonly needsHandle: boolean;
  readonly readOnly: boolean;
}

/** The tag keys that fit a variable. Undefined where only `bytes` does. */
export function shapeOf({ element, brackets }: Layout): Shape | undefined {
  if (element === undefined) return undefined;
  return {
    type: element.type,
    count: brackets.length === 0 ? undefined : countOf(brackets),
    length: element.type === 'string' ? element.size / (element.wide ? 2 : 1) - 1 : undefined,
  };
}

/** Refuses a tag whose type is not the variable's, since the bytes would decode to a wrong value. */
export function toVariable(tag: DriverTag<AdsPoint>, symbol: AdsSymbol, layout: Layout): Variable | StatusError {
  const { indexGroup, indexOffset } = symbol;
  const { size, brackets } = layout;
  const element = tag.type === 'bytes' ? { type: tag.type, size } : layout.element;
  const mend = mendFor(tag, layout);
  if (mend !== undefined || element === undefined) {
    return new StatusError(Status.BadConfigurationError, `${tag.point.symbol} is ${symbol.type} in the PLC: ${mend}`);
  }
  const marked = symbol.attributes.some(({ name, value }) => /^TcEncoding$/i.test(name) && /^UTF-8$/i.test(value));
  const isService = indexGroup >>> 12 === 0xf && (indexGroup < Group.inputs || indexGroup > Group.outputBits);
  return {
    indexGroup,
    indexOffset,
    size,
    brackets,
    format: { ...element, utf8: tag.point.encoding === undefined ? marked : tag.point.encoding === 'utf-8' },
    needsHandle: isService || isReference(symbol.type),
    readOnly: (symbol.flags & SymbolFlag.readOnly) !== 0,
  };
}

function mendFor(tag: DriverTag<AdsPoint>, layout: Layout): string | undefined {
  if (tag.type === 'bytes') return tag.length === layout.size ? undefined : `use length ${layout.size}`;
  const shape = shapeOf(layout);
  if (shape === undefined) return `address a value inside it, or use type bytes with length ${layout.size}`;
  const { bit } = tag.point;
  if (bit !== undefined) {
    return shape.type in integerRanges && shape.count === undefined && bit < layout.size * 8
      ? undefined
      : `it has no bit ${bit}`;
  }
  if (shape.type === tag.type && shape.count === tag.count) return undefined;
  if (shape.count !== undefined) return `use type ${shape.type} with count ${shape.count}`;
  return `use type ${shape.type}${tag.count === undefined ? '' : ' without count'}`;
}
