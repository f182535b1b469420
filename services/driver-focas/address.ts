import { type ResolvedTag, type TagInput, TagProblem } from '../../libs/core/driver-api/definition.ts';
import type { TagType } from '../../libs/core/values/value.ts';
import { type NumericType, numericSizes } from '../../libs/hosts/driver-kit/numeric.ts';
import { type AxisQuantity, axisCommands, pmcAreas, scaledSize } from './commands.ts';
import { formatTypes, type Item, items, mainItems } from './items.ts';

export interface ItemPoint {
  readonly kind: 'item';
  readonly item: Item;
}

export interface AxisPoint {
  readonly kind: 'axis';
  /** Its name, or its number from 1. */
  readonly axis: string | number;
  readonly quantity: AxisQuantity;
}

export interface MacroPoint {
  readonly kind: 'macro';
  readonly start: number;
  /** In variables. */
  readonly size: number;
}

export interface PmcPoint {
  readonly kind: 'pmc';
  readonly area: number;
  readonly start: number;
  /** In bytes, as is `width`, the size of one element. */
  readonly size: number;
  readonly width: number;
  readonly bit?: number | undefined;
}

export type FocasPoint = ItemPoint | AxisPoint | MacroPoint | PmcPoint;

/** The most data that one command asks for. A tag is never cut, so that its elements are of one moment. */
export const maxRangeBytes = 1024;

const pmcTypes = ['uint8', 'int8', 'int16', 'uint16', 'int32', 'uint32'] as const;
const lastPmcAddress = 65_535;
const lastMacro = 999_999;

export function resolveTag(tag: TagInput): ResolvedTag<FocasPoint> {
  const [point, type] = parse(tag);
  if (tag.length !== undefined) throw new TagProblem('length', 'remove it: the control decides how long a text is');
  const mayBeArray = point.kind === 'macro' || (point.kind === 'pmc' && point.bit === undefined);
  if (tag.count !== undefined && !mayBeArray) {
    throw new TagProblem('count', 'remove it: only macro variables and PMC numbers can be arrays');
  }
  return { point, type, count: tag.count, writable: false };
}

function parse(tag: TagInput): [FocasPoint, TagType] {
  const address = tag.address.toLowerCase();
  if (address.startsWith('macro')) return [parseMacro(tag), chooseType(tag, ['float64'])];
  if (address.startsWith('pmc')) return parsePmc(tag);
  if (address.startsWith('axis')) return [parseAxis(tag), chooseType(tag, ['float64'])];
  const item = items.get(address);
  if (item !== undefined) {
    const type = formatTypes[item.format];
    return [{ kind: 'item', item }, chooseType(tag, item.names ? [type, 'string'] : [type])];
  }
  const family = `${address.split('.')[0]}.`;
  const near = [...mainItems.keys()].filter((name) => name.startsWith(family));
  const examples = near.length > 0 ? near : ['status.run', 'axis.X.absolute', 'spindle.speed', 'macro:500', 'pmc:D100'];
  throw new TagProblem('address', `"${tag.address}" is not a FOCAS address: use one such as ${examples.join(', ')}`);
}

function parseAxis({ address }: TagInput): AxisPoint {
  const [, name, number, word = ''] = /^axis\.(?:([A-Z][A-Z\d]{0,2})|([1-9]\d?))\.(\w+)$/i.exec(address) ?? [];
  const quantity = word.toLowerCase();
  if (!Object.hasOwn(axisCommands, quantity)) {
    const quantities = Object.keys(axisCommands).join(', ');
    throw new TagProblem(
      'address',
      `write axis.X.absolute: the axis's name or number from 1, then one of ${quantities}`,
    );
  }
  return { kind: 'axis', axis: name?.toUpperCase() ?? Number(number), quantity: quantity as AxisQuantity };
}

function parseMacro({ address, count = 1 }: TagInput): MacroPoint {
  const start = Number(/^macro:#?(\d+)$/i.exec(address)?.[1]);
  if (!(start >= 1 && start + count - 1 <= lastMacro)) {
    throw new TagProblem('address', `write macro:500, with variables from 1 to ${lastMacro}`);
  }
  checkCount(count, scaledSize);
  return { kind: 'macro', start, size: count };
}

function parsePmc(tag: TagInput): [PmcPoint, TagType] {
  const [, letter = '?', digits, bit] = /^pmc:([A-Z])(\d+)(?:\.([0-7]))?$/i.exec(tag.address) ?? [];
  const area = pmcAreas.indexOf(letter.toUpperCase());
  if (area < 0) {
    const areas = [...pmcAreas].join(', ');
    throw new TagProblem('address', `write pmc:D100, or pmc:X8.4 for a bit (0 to 7), in one of the areas ${areas}`);
  }
  const type = chooseType(tag, bit === undefined ? pmcTypes : ['bool']);
  const width = type === 'bool' ? 1 : numericSizes[type as NumericType];
  const { count = 1 } = tag;
  checkCount(count, width);
  const [start, size] = [Number(digits), width * count];
  if (start + size - 1 > lastPmcAddress) throw new TagProblem('address', `a PMC area ends at byte ${lastPmcAddress}`);
  return [{ kind: 'pmc', area, start, size, width, bit: bit === undefined ? undefined : Number(bit) }, type];
}

function checkCount(count: number, width: number): void {
  if (count * width <= maxRangeBytes) return;
  throw new TagProblem(
    'count',
    `one request holds ${maxRangeBytes / width} of these: split the array into several tags`,
  );
}

/** The first is the default. */
function chooseType({ address, type }: TagInput, allowed: readonly TagType[]): TagType {
  if (type === undefined || allowed.includes(type)) return type ?? (allowed[0] as TagType);
  throw new TagProblem('type', `${address} cannot be ${type}: use ${allowed.join(' or ')}`);
}
