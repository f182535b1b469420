import { TagProblem } from '../../libs/core/driver-api/definition.ts';

export interface Address {
  /** As the PLC is asked for it. */
  readonly symbol: string;
  /** A bit of an integer, 0 being the lowest. */
  readonly bit: number | undefined;
}

const index = '-?\\d{1,10}';
const part = `[A-Za-z_]\\w*(?:\\^|\\[${index}(?:,${index})*\\])*`;
// A global variable of TwinCAT 2 starts with a dot.
const pattern = new RegExp(`^(\\.?${part}(?:\\.${part})*)(?:\\.(\\d{1,2}))?$`);
const maxLength = 1000;

export function isSymbolName(text: string): boolean {
  return text.length <= maxLength && pattern.exec(text)?.[1] === text;
}

export function parseAddress(text: string): Address {
  const tidy = text.length > maxLength ? '' : text.trim().replace(/\[[^[\]]*\]/g, tidyIndexes);
  const [, symbol, bit] = pattern.exec(tidy) ?? [];
  if (symbol === undefined) {
    const mend = text.startsWith('%') ? 'use the name of the variable declared AT it' : 'write it as in the program';
    throw new TagProblem('address', `"${text}" is no variable name: ${mend}, such as MAIN.counter or GVL.axes[2].pos`);
  }
  if (Number(bit) > 63) throw new TagProblem('address', `no integer has a bit ${bit}: bits count from 0 to 63`);
  return { symbol, bit: bit === undefined ? undefined : Number(bit) };
}

function tidyIndexes(brackets: string): string {
  const indexes = brackets.slice(1, -1).split(',');
  return `[${indexes.map((one) => one.trim()).join(',')}]`;
}
