// How what is typed in a field becomes a value, and back.
import { FAILSAFE_SCHEMA, load } from 'js-yaml';
import { printYaml } from '../../../../libs/core/text/print-yaml.ts';
import { getKey, isMap } from '../../../../libs/plant/schema/document.ts';
import { formatTime } from '../ui/format.ts';

export interface Notation {
  readonly type: 'text' | 'password' | 'datetime-local' | 'lines';
  show(value: unknown): string;
  /** Throws for text that is not in the notation. */
  read(text: string): unknown;
}

/** An id such as 000123, or one of 20 digits, stays as it was typed. */
function keepDigits(value: unknown, typed: unknown): unknown {
  if (Array.isArray(value)) return value.map((item, index) => keepDigits(item, getKey(typed, index)));
  if (isMap(value)) {
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, keepDigits(item, getKey(typed, key))]));
  }
  return typeof value === 'number' && /^\d+$/.test(String(typed)) && String(value) !== typed ? typed : value;
}

const readYaml = (text: string): unknown => keepDigits(load(text), load(text, { schema: FAILSAFE_SCHEMA }));
const showYaml = (value: unknown): string => printYaml(value, { flowLevel: 0 }).trim();

const isQuoted = (text: string): boolean => /^\s*["'[]/.test(text);
const isPlainName = (name: unknown): boolean =>
  typeof name === 'string' && name === name.trim() && !name.includes(',') && !isQuoted(name);

export const notations = {
  text: { type: 'text', show: String, read: (text) => text },
  lines: { type: 'lines', show: String, read: (text) => text },
  password: { type: 'password', show: String, read: (text) => text },
  // What is no number goes on as text: it may be a template's placeholder, and else the gateway says what is wrong.
  number: {
    type: 'text',
    show: String,
    read: (text) => (text.trim() && Number.isFinite(Number(text)) ? Number(text) : text),
  },
  time: {
    type: 'datetime-local',
    show: (value) => formatTime(String(value)),
    read: (text) => new Date(text).toISOString(),
  },
  yaml: { type: 'text', show: showYaml, read: readYaml },
  list: {
    type: 'text',
    show: (value) => showYaml(value).replace(/^\[(.*)\]$/s, '$1'),
    read: (text) => readYaml(/^\s*\[/.test(text) ? text : `[${text}]`),
  },
  // One name or several. YAML would take a pattern that starts with * for an alias.
  names: {
    type: 'text',
    show(value) {
      const names = [value].flat();
      return names.length > 0 && names.every(isPlainName) ? names.join(', ') : showYaml(names);
    },
    read(text) {
      if (isQuoted(text)) return readYaml(text);
      const names = text.split(',').flatMap((name) => name.trim() || []);
      return names.length > 1 ? names : names[0];
    },
  },
} as const satisfies Record<string, Notation>;
