// What can be known of an expression without running it. The CLI and the control plane validate with this alone.
import { type Program, parse } from 'acorn';
import { full } from 'acorn-walk';
import { messageOf } from '../../core/values/status.ts';

/** Plain JSON. */
export interface Expression {
  readonly text: string;
  /** The arguments of `tag(…)` as written, each once. */
  readonly inputs: readonly string[];
}

/** The message says what is wrong and how to mend it. */
export class ExpressionError extends Error {
  override readonly name = 'ExpressionError';
}

const longest = 65_536;

/** One JavaScript expression, which names the tags that it reads as `tag("device/tag")`. */
export function parseExpression(text: string): Expression {
  const inputs = new Set<string>();
  let unmatched = 0;
  full(toProgram(text), (node) => {
    if (node.type === 'ImportExpression') throw new ExpressionError('an expression cannot import anything');
    if (node.type === 'Identifier' && node.name === 'tag') unmatched++;
    if (node.type !== 'CallExpression' || node.callee.type !== 'Identifier' || node.callee.name !== 'tag') return;
    const [path, ...others] = node.arguments;
    if (path?.type !== 'Literal' || typeof path.value !== 'string' || others.length > 0) return;
    inputs.add(path.value);
    unmatched--;
  });
  if (unmatched > 0) throw new ExpressionError('tag takes one path in quotes, such as tag("press/setpoint")');
  return { text, inputs: [...inputs] };
}

/** `./speed` is the tag `speed` of the device that holds the expression. */
export function inputPath(input: string, device: string): string {
  return input.startsWith('./') ? `${device}${input.slice(1)}` : input;
}

function toProgram(text: string): Program {
  if (text.trim() === '') throw new ExpressionError('is empty: give a JavaScript expression');
  if (text.length > longest) throw new ExpressionError(`is longer than ${longest} characters`);
  let program: Program;
  try {
    program = parse(`(\n${text}\n)`, { ecmaVersion: 2023, sourceType: 'module', preserveParens: true });
  } catch (cause) {
    const { loc } = cause as { loc?: { line: number; column: number } };
    const inside = loc !== undefined && loc.line - 1 <= text.split('\n').length;
    const place = inside ? `at line ${loc.line - 1}, column ${loc.column + 1}` : 'at its end';
    const problem = messageOf(cause).replace(/ \(\d+:\d+\)$/, '');
    throw new ExpressionError(`is not a JavaScript expression: ${problem} ${place}`, { cause });
  }
  const [only, ...others] = program.body;
  if (only?.type !== 'ExpressionStatement' || only.expression.type !== 'ParenthesizedExpression' || others.length > 0) {
    throw new ExpressionError('is not one JavaScript expression: check its brackets');
  }
  return program;
}
