// Makes up the declarations of a PLC program that has the given tags.
import type { TagConfig } from '../../../libs/core/model/device.ts';
import { parseAddress } from '../address.ts';
import { countOf, type Dimension, type Element, elementNamed, typeIds } from '../plc-types.ts';

/** A value if it has `element`, an array if it has `item`, else a structure. */
export interface Declaration {
  name: string;
  typeName: string;
  comment: string;
  /** Within its parent. */
  offset: number;
  size: number;
  element?: Element;
  item?: Declaration;
  dimensions: Dimension[];
  /** By name in lower case. */
  readonly members: Map<string, Declaration>;
}

/** A member's name, or the indexes in one pair of brackets. */
export type Step = string | number[];

const typeNames = {
  bool: 'BOOL',
  int8: 'SINT',
  uint8: 'USINT',
  int16: 'INT',
  uint16: 'UINT',
  int32: 'DINT',
  uint32: 'UDINT',
  int64: 'LINT',
  uint64: 'ULINT',
  float32: 'REAL',
  float64: 'LREAL',
  datetime: 'DT',
  bytes: 'BYTE',
  string: 'STRING',
} as const;

/** The first step is a symbol's whole name, such as `MAIN.counter` or `.global`. */
export function stepsOf(name: string): Step[] {
  const [head = ''] = /^\w*\.?\w+\^*/.exec(name) ?? [];
  const rest = name.slice(head.length).match(/\[[^\]]*\]|[^.[]+/g) ?? [];
  return [head, ...rest.map((step) => (step.startsWith('[') ? step.slice(1, -1).split(',').map(Number) : step))];
}

/** A structure whose members are the symbols. `plcTypes` gives, by address, an elementary type other than the usual. */
export function declareProgram(tags: readonly TagConfig[], plcTypes: Readonly<Record<string, string>>): Declaration {
  const program = blank('');
  // Elements go first, since they tell where a whole array starts.
  for (const tag of tags.toSorted((a, b) => Number(isWhole(a)) - Number(isWhole(b)))) {
    const { symbol, bit } = parseAddress(tag.address);
    let node = stepsOf(symbol).reduce(descend, program);
    node.comment ||= tag.description ?? '';
    if (bit !== undefined && node.element !== undefined) continue;
    if (isWhole(tag)) {
      const startIndex = Math.min(node.dimensions[0]?.startIndex ?? 1, 1);
      if (node.dimensions.length < 2) node.dimensions = [{ startIndex, length: tag.count ?? tag.length ?? 1 }];
      node = node.item ??= blank('');
    }
    const usual = tag.type === 'string' ? `STRING(${tag.length ?? 80})` : typeNames[tag.type];
    node.typeName = plcTypes[symbol] ?? (bit === undefined ? usual : 'LWORD');
    node.element = elementNamed(node.typeName) as Element;
  }
  arrange(program, new Set());
  return program;
}

export function typeIdOf({ element, item }: Declaration): number {
  if (item !== undefined) return typeIdOf(item);
  if (element === undefined || element.type === 'datetime' || element.type === 'bytes') return typeIds.other;
  return element.wide ? typeIds.wstring : typeIds[element.type];
}

function isWhole(tag: TagConfig): boolean {
  return tag.count !== undefined || tag.type === 'bytes';
}

function blank(name: string): Declaration {
  return { name, typeName: '', comment: '', offset: 0, size: 0, dimensions: [], members: new Map() };
}

function descend(node: Declaration, step: Step): Declaration {
  if (typeof step === 'string') {
    const member = node.members.get(step.toLowerCase()) ?? blank(step);
    node.members.set(step.toLowerCase(), member);
    return member;
  }
  node.dimensions = step.map((index, at) => {
    const { startIndex, length } = node.dimensions[at] ?? { startIndex: index, length: 1 };
    const first = Math.min(startIndex, index);
    return { startIndex: first, length: Math.max(startIndex + length, index + 1) - first };
  });
  node.item ??= blank(node.name);
  return node.item;
}

/** Gives each declaration its size, its offset and the name of its type. */
function arrange(node: Declaration, taken: Set<string>): void {
  if (node.item !== undefined) {
    arrange(node.item, taken);
    const ranges = node.dimensions.map(({ startIndex, length }) => `${startIndex}..${startIndex + length - 1}`);
    node.typeName = `ARRAY [${ranges.join(',')}] OF ${node.item.typeName}`;
    node.size = node.item.size * countOf([node.dimensions]);
  } else if (node.element !== undefined) {
    node.size = node.element.size;
  } else {
    for (const member of node.members.values()) {
      arrange(member, taken);
      member.offset = node.size;
      node.size += member.size;
    }
    const name = `ST_${node.name.replace(/\W/g, '_')}`;
    node.typeName = taken.has(name.toLowerCase()) ? `${name}_${taken.size}` : name;
    taken.add(node.typeName.toLowerCase());
  }
}
