import { type Arguments, fill } from '../parameters.ts';

const placeholders = /\$?\$\{([\w\s.+*/%()-]*)\}/g;

/** With a number in the place of each placeholder, for a check of a template's script before it has any arguments. */
export function blankCode(code: string): string {
  return code.replace(placeholders, (placeholder) => placeholder.replace(/./g, '1'));
}

/**
 * JavaScript has a `${…}` of its own, so in a template's script only a placeholder made of the template's parameters is
 * filled. Any other is left as it is.
 */
export function fillCode(code: string, values: Arguments): string {
  return code.replace(placeholders, (placeholder, expression: string) => {
    const names = expression.match(/\b[A-Za-z_]\w*/g);
    return names?.every((name) => values.has(name)) ? String(fill(placeholder, values)) : placeholder;
  });
}
