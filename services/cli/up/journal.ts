import type { LogLine } from '../../../libs/platform/runtime/child.ts';
import { formatCell } from '../output.ts';

const levels = ['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'] as const;
const repeatMs = 30_000;

export type Level = (typeof levels)[number];

export type { LogLine };

/** The log of `up` and its children, for people. */
export class Journal {
  /** While the gateway starts or stops, all that is routine stays unsaid. */
  quiet = true;
  readonly #level: Level;
  readonly #print: (text: string) => void;
  /** What each source said last. */
  readonly #last = new Map<string, { text: string; at: number; repeats: number }>();

  constructor(level: Level, print: (text: string) => void) {
    this.#level = level;
    this.#print = print;
  }

  say(level: Level, text: string): void {
    if (this.#shows(level)) this.#show('up', level, text);
  }

  /** A source that keeps saying the same is heard once in 30 s. */
  write(source: string, { level, text }: LogLine): void {
    if (!this.#shows(level) || text === '') return;
    const last = this.#last.get(source);
    if (last?.text === text && performance.now() - last.at < repeatMs) {
      last.repeats++;
      return;
    }
    if (last?.repeats) this.#show(source, 'info', `(said that ${last.repeats} more times)`);
    this.#last.set(source, { text, at: performance.now(), repeats: 0 });
    this.#show(source, level, text);
  }

  #shows(level: Level): boolean {
    const floor = this.quiet && this.#level === 'info' ? 'warn' : this.#level;
    return levels.indexOf(level) >= levels.indexOf(floor);
  }

  #show(source: string, level: Level, text: string): void {
    this.#print(`${new Date().toTimeString().slice(0, 8)} ${level.padEnd(5)} ${source}: ${text}\n`);
  }
}

/** A service prints JSON records, and plain text only when it cannot start or when Node itself speaks. */
export function parseServiceLine(line: string): LogLine {
  const record = parseRecord(line);
  if (!record) {
    const failure = /^tagbridge: (.*)/.exec(line)?.[1];
    return failure ? { level: 'fatal', text: failure } : { level: 'warn', text: line };
  }
  const { level: given, msg, time: _time, pid: _pid, name: _name, err, ...fields } = record;
  const level = levels.find((known) => known === given) ?? 'info';
  const error: { message?: unknown; stack?: unknown } = typeof err === 'object' && err ? err : { message: err };
  const message = [msg, error.message === msg ? undefined : error.message].filter(Boolean).map(formatCell).join(': ');
  const details = Object.entries(fields).map(([key, value]) => ` ${key}=${formatCell(value)}`);
  return { level, text: message + details.join('') + (level === 'fatal' && error.stack ? `\n${error.stack}` : '') };
}

/** What another `up` has logged, or why it could not start. Undefined for any other line. */
export function parseJournalLine(line: string): LogLine | undefined {
  const [, given, text = ''] = /^[\d:]{8} (\w+) +(.*)/.exec(line) ?? [];
  const level = levels.find((known) => known === given);
  if (level) return { level, text };
  return line.startsWith('tagbridge: ') ? parseServiceLine(line) : undefined;
}

function parseRecord(line: string): Record<string, unknown> | undefined {
  try {
    return line.startsWith('{') ? JSON.parse(line) : undefined;
  } catch {
    return undefined;
  }
}
