// Fills `${…}` in a template's text: a parameter, or arithmetic on parameters and numbers.
import { suggest } from '../../core/text/suggest.ts';
import { formatCount, limits } from '../schema/limits.ts';
import { readPlain } from './yaml.ts';

export type Argument = string | number | boolean;
export type Arguments = ReadonlyMap<string, Argument>;

export const parameterName = /^[A-Za-z_]\w*$/;

export class ParameterError extends Error {}

export function isArgument(value: unknown): value is Argument {
  return typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value);
}

/** Text that is one placeholder and nothing else takes that placeholder's type. `$${` stands for `${`. */
export function fill(text: string, values: Arguments): Argument {
  if (!text.includes('${')) return text;
  const whole = /^\$\{([^{}]*)\}$/.exec(text);
  if (whole) return evaluate(whole[1] ?? '', values);
  let length = text.length;
  return text.replace(/\$\$\{|\$\{([^{}]*)(\}?)/g, (_, expression: string | undefined, close: string) => {
    if (expression === undefined) return '${';
    if (close === '') throw new ParameterError('a placeholder is not closed: add "}", or write "$${" for a plain "${"');
    const value = String(evaluate(expression, values));
    length += value.length;
    if (length <= limits.expandedText) return value;
    throw new ParameterError(`grows past the limit of ${formatCount(limits.expandedText)} characters: shorten it`);
  });
}

function evaluate(expression: string, values: Arguments): Argument {
  const tokens = expression.match(/0x[\da-fA-F]+|\d+(?:\.\d+)?|[A-Za-z_]\w*|\/\/|\S/g) ?? [];
  let next = 0;
  let width = 0;

  function fail(reason: string): never {
    throw new ParameterError(`cannot work out \${${expression}}: ${reason}`);
  }

  function lookUp(name: string): Argument {
    return values.get(name) ?? fail(`unknown parameter "${name}": ${suggest(name, values.keys())}`);
  }

  function operand(): number {
    const token = tokens[next++] ?? '';
    if (token === '-') return -operand();
    if (token === '(') {
      const inner = sum();
      return tokens[next++] === ')' ? inner : fail('add the closing ")"');
    }
    if (!/^\w/.test(token)) fail('use parameters, numbers, + - * / // % and brackets');
    const text = parameterName.test(token) ? String(lookUp(token)) : token;
    const value = readPlain(text, 'yaml');
    if (typeof value !== 'number') fail(`${token} is "${text}", and arithmetic needs a number`);
    // Modbus reference numbers are told apart by their digits, so 000001 + 4 must be 000005.
    if (/^0\d+$/.test(text)) width = Math.max(width, text.length);
    return value;
  }

  function product(): number {
    let value = operand();
    while (['*', '/', '//', '%'].includes(tokens[next] ?? '')) {
      const operator = tokens[next++];
      const right = operand();
      if (operator !== '*' && right === 0) fail('it divides by zero');
      if (operator === '*') value *= right;
      else if (operator === '/') value /= right;
      else value = operator === '//' ? Math.floor(value / right) : value - right * Math.floor(value / right);
    }
    return value;
  }

  function sum(): number {
    let value = product();
    while (tokens[next] === '+' || tokens[next] === '-') value += tokens[next++] === '+' ? product() : -product();
    return value;
  }

  const [first = ''] = tokens;
  if (tokens.length === 1 && parameterName.test(first)) return lookUp(first);
  if (tokens.length > 200) fail('it is too long');
  const result = sum() || 0;
  if (next < tokens.length) fail(`"${tokens[next]}" is not an operator: use + - * / // or %`);
  if (Math.abs(result) > Number.MAX_SAFE_INTEGER) fail('the result is too large to be exact');
  // Rounding drops binary noise: 0.1 * 3 is 0.3.
  if (!Number.isInteger(result)) return Number(result.toPrecision(15));
  return width > 0 && result >= 0 ? String(result).padStart(width, '0') : result;
}
