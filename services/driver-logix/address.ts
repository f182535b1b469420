import { TagProblem } from '../../libs/core/driver-api/definition.ts';

/** A tag or member, with its subscripts if it is an element of an array. */
export interface Step {
  readonly name: string;
  readonly indexes: readonly number[];
}

export interface Address {
  /** `Program:Main` is a step of its own. */
  readonly steps: readonly Step[];
  readonly bit?: number | undefined;
}

/** Module tags (`Local:1:I`) and programs have colons in their names. */
const stepPattern = /^([A-Za-z_]\w*(?::\w+)*)(?:\[ *(\d+(?: *, *\d+){0,2}) *\])?$/;
const maxIndex = 2 ** 31 - 1;
const maxNameLength = 255;

export function parseAddress(text: string): Address {
  const parts = text.trim().split('.');
  const bit = parts.length > 1 && /^\d+$/.test(parts.at(-1) ?? '') ? Number(parts.pop()) : undefined;
  const steps = parts.map((part): Step => {
    const [, name, subscripts] = stepPattern.exec(part) ?? [];
    const indexes = subscripts?.split(',').map(Number) ?? [];
    if (name === undefined || name.length > maxNameLength || indexes.some((index) => index > maxIndex)) {
      throw new TagProblem('address', `"${text}" is no Logix tag: write Speed, Program:Main.Motor[3].Run or Flags.5`);
    }
    return { name, indexes };
  });
  const [first] = steps;
  if (first && isProgram(first.name) && (steps.length === 1 || first.indexes.length > 0)) {
    throw new TagProblem('address', `${first.name} is a program: name one of its tags, as in ${first.name}.Speed`);
  }
  return { steps, bit };
}

export function isProgram(name: string): boolean {
  return /^program:/i.test(name);
}

export function formatSteps(steps: readonly Step[]): string {
  return steps.map(({ name, indexes }) => (indexes.length > 0 ? `${name}[${indexes.join(',')}]` : name)).join('.');
}

export function segmentsOf(steps: readonly Step[]): (string | number)[] {
  return steps.flatMap(({ name, indexes }) => [name, ...indexes]);
}

/** The same steps, with other subscripts on the last. */
export function withIndexes(steps: readonly Step[], indexes: readonly number[]): Step[] {
  return steps.map((step, at) => (at === steps.length - 1 ? { name: step.name, indexes } : step));
}
