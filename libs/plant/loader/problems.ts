import { cutMiddle, cutText } from '../../core/text/cut.ts';
import { formatCount, limits } from '../schema/limits.ts';

/** Keys and list indexes, from the top of the document. */
export type Path = readonly (string | number)[];

/** The path is relative to the map under check. */
export type Report = (path: Path, message: string) => void;

export interface PlantProblem {
  readonly file?: string | undefined;
  readonly line?: number | undefined;
  /** Such as `groups.line1.devices.press.port`; empty for the file as a whole. */
  readonly path: string;
  /** What is wrong, and how to mend it. */
  readonly message: string;
}

/** Its message has a line for each problem. */
export class PlantError extends Error {
  override readonly name = 'PlantError';
  readonly problems: readonly PlantProblem[];

  constructor(problems: readonly PlantProblem[]) {
    super(problems.map(formatProblem).join('\n'));
    this.problems = problems;
  }
}

/** `file:line: path: message`, which editors and terminals turn into a link. */
export function formatProblem({ file, line, path, message }: PlantProblem): string {
  const place = line === undefined ? file : file === undefined ? `line ${line}` : `${file}:${line}`;
  const text = [place, path, message].filter(Boolean).join(': ');
  return text.replace(/\p{Cc}/gu, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

export function formatPath(path: Path): string {
  const parts = path.map((whole, index) => {
    if (typeof whole === 'number') return `[${whole}]`;
    const key = cutText(whole, limits.nameLength);
    if (!/^[^\s.[\]"\p{Cc}]+$/u.test(key)) return `[${JSON.stringify(key)}]`;
    return index === 0 ? key : `.${key}`;
  });
  return parts.join('');
}

/** The reverse of `formatPath`. */
export function parsePath(text: string): Path {
  return [...text.matchAll(/\[(\d+)\]|\[("(?:[^"\\]|\\.)*")\]|[^.[\]]+/g)].map(([plain, index, quoted]) =>
    index !== undefined ? Number(index) : quoted !== undefined ? (JSON.parse(quoted) as string) : plain,
  );
}

export interface Finding {
  readonly path: Path;
  readonly message: string;
  /** Where it is in the text, when the path alone would not tell. */
  readonly offset?: number | undefined;
}

/** Thrown to end the checking early; the findings so far are the result. */
export class CheckStopped extends Error {}

/** A message may quote a key or a value of any length. */
const longestMessage = 4096;

/** Gathers what is wrong with one document. */
export class Problems {
  readonly findings: Finding[] = [];
  readonly #seen = new Set<string>();

  /** The same finding twice, as from a template that many devices use, is kept once, with its first `note`. */
  add(path: Path, message: string, { offset, note }: { offset?: number; note?: string | undefined } = {}): void {
    const key = JSON.stringify([path, message, offset]);
    if (this.#seen.has(key)) return;
    this.#seen.add(key);
    if (this.findings.length === limits.problems) {
      this.stop([], `stopped after ${formatCount(limits.problems)} problems: mend these, then check again`);
    }
    const noted = note === undefined ? message : `${message} (${note})`;
    this.findings.push({ path, message: cutMiddle(noted, longestMessage), offset });
  }

  /** Reports on the map at `path`. */
  at(...path: Path): Report {
    return (within, message) => this.add([...path, ...within], message);
  }

  stop(path: Path, message: string, offset?: number): never {
    this.findings.push({ path, message, offset });
    throw new CheckStopped();
  }
}
