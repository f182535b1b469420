import type { LogLine } from '../runtime/child.ts';

const levels: Readonly<Record<string, LogLine['level']>> = { WRN: 'warn', ERR: 'error', FTL: 'fatal' };

export function parseNatsLine(line: string): LogLine {
  const [, mark, text = line] = /\[([A-Z]{3})\] (.*)/.exec(line) ?? [];
  if (mark === undefined) return { level: 'fatal', text };
  // It says this of each call, and the same words are shown once.
  if (text.includes('took too long')) return { level: 'warn', text: 'calls take seconds, most likely for a slow disk' };
  // The passwords are random, last one run, and lie in a file that only its owner can read.
  return { level: text.startsWith('Plaintext passwords') ? 'debug' : (levels[mark] ?? 'debug'), text };
}
