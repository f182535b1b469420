// History as lines of CSV, the same from the command line and from the console.
import type { JsonSample } from '../../core/values/json-value.ts';

export const csvHeader = 'time,path,value,status\n';

/** What JSON has as a string, though it is a number. */
const numeral = /^(-?\d+|NaN|-?Infinity)$/;

/** An apostrophe keeps a spreadsheet from running text as a formula. A negative number needs none. */
export function disarm(text: string): string {
  if (/^-\d+(\.\d+)?(e[+-]\d+)?$/.test(text)) return text;
  return text.replace(/(?<=^|[;\t\r\n])(?=[\s"]*[=+\-@＝＋－＠])/g, "'");
}

/**
 * Gives the function that makes a line of one tag's sample. Text is always in quotes and a number never, so that the
 * text "007" and an empty text can be told from a number and from no value. `verbatim` adds no apostrophes.
 */
export function csvLines(path: string, verbatim = false): (sample: JsonSample, isText: boolean) => string {
  const quote = (text: string): string => `"${(verbatim ? text : disarm(text)).replaceAll('"', '""')}"`;
  const pathCell = /^\w[\w/.-]*$/.test(path) ? path : quote(path);
  return ({ time, value, status }, isText) => {
    const given = Array.isArray(value) ? JSON.stringify(value) : value;
    const cell = typeof given === 'string' && (isText || !numeral.test(given)) ? quote(given) : (given ?? '');
    return `${time},${pathCell},${cell},${status}\n`;
  };
}
