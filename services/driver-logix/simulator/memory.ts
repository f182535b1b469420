import type { Segment } from '../../../libs/hosts/ethernet-ip/cip.ts';
import { isProgram } from '../address.ts';
import { type DataType, type Declarations, sizeOf, type Variable } from './declare.ts';

/** Bits `from` up to `to` of a symbol's memory. */
export interface Extent {
  readonly from: number;
  readonly to: number;
}

export interface SymbolMemory extends Variable {
  readonly instance: number;
  readonly bytes: Buffer;
  /** What is made to seem absent. */
  readonly holes: Set<Extent>;
  readonly watchers: (Extent & { written(): void })[];
}

/** What a path leads to. */
export interface Place {
  readonly symbol: SymbolMemory;
  readonly type: DataType;
  readonly offset: number;
  /** From here to the end of the array. */
  readonly elements: number;
  readonly bit?: number | undefined;
}

export function isCode({ type }: Place, code: number): boolean {
  return 'code' in type && type.code === code;
}

export function overlaps(a: Extent, b: Extent): boolean {
  return a.from < b.to && b.from < a.to;
}

export function extentOf({ offset, bit }: Place, bytes: number): Extent {
  const from = offset * 8 + (bit ?? 0);
  return { from, to: from + (bit === undefined ? bytes * 8 : 1) };
}

/** The tags of one controller. */
export class Memory {
  readonly declarations: Declarations;
  /** Instance n is at n - 1. */
  readonly #instances: SymbolMemory[] = [];
  readonly #scopes = new Map<string, Map<string, SymbolMemory>>();

  constructor(declarations: Declarations) {
    this.declarations = declarations;
    for (const [scope, { variables }] of declarations.scopes) {
      const symbols = new Map<string, SymbolMemory>();
      for (const variable of variables) {
        const instance = this.#instances.length + 1;
        const symbol = {
          ...variable,
          instance,
          bytes: Buffer.alloc(sizeOf(variable)),
          holes: new Set<Extent>(),
          watchers: [],
        };
        this.#instances.push(symbol);
        symbols.set(variable.name.toLowerCase(), symbol);
      }
      this.#scopes.set(scope, symbols);
    }
  }

  get symbolCount(): number {
    return this.#instances.length;
  }

  symbolsOf(scope: string): SymbolMemory[] | undefined {
    const symbols = this.#scopes.get(scope.toLowerCase());
    return symbols && [...symbols.values()];
  }

  find(path: readonly Segment[]): Place | undefined {
    const rest = [...path];
    const scope = typeof rest[0] === 'string' && isProgram(rest[0]) ? String(rest.shift()).toLowerCase() : '';
    const symbol = this.#symbolAt(scope, rest);
    let variable: Variable | undefined = symbol;
    let offset = 0;
    while (symbol && variable) {
      const { type, dimensions, bit }: Variable = variable;
      let element = 0;
      for (const size of typeof rest[0] === 'number' ? dimensions : []) {
        const index = rest.shift();
        if (typeof index !== 'number' || index >= size) return undefined;
        element = element * size + index;
      }
      offset += variable.offset + element * type.size;
      const next = rest.shift();
      if (next === undefined) return { symbol, type, offset, bit, elements: sizeOf(variable) / type.size - element };
      variable = typeof next === 'string' && 'members' in type ? type.members.get(next.toLowerCase()) : undefined;
    }
    return undefined;
  }

  /** Takes a name, or a class and an instance, off the front of the path. */
  #symbolAt(scope: string, path: Segment[]): SymbolMemory | undefined {
    const first = path.shift();
    if (typeof first === 'string') return this.#scopes.get(scope)?.get(first.toLowerCase());
    const second = path.shift();
    return typeof second === 'object' && 'instance' in second ? this.#instances[second.instance - 1] : undefined;
  }
}
