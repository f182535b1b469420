import { ImportError, type Place } from '../model.ts';

export interface Token {
  readonly kind: 'word' | 'quoted' | 'attributes' | 'other' | 'end';
  /** A quoted name is without its quotes. */
  readonly text: string;
  readonly line: number;
}

const pattern = new RegExp(
  [
    /\s+|\(\*.*?(?:\*\)|$)|\/\*.*?(?:\*\/|$)|TITLE[ \t]*=[^\n]*/,
    /\/\/(?<comment>[^\n]*)/,
    /"(?<quoted>(?:[^"\n]|"")*)"/,
    /(?<attributes>\{(?:[^}']|'[^'\n]*')*(?:\}|$))/,
    /(?<word>[\p{L}\p{N}_]+)/u,
    /(?<other>'(?:[^'$\n]|\$.)*'|:=|\.\.|.)/,
  ]
    .map(({ source }) => source)
    .join('|'),
  'gisu',
);

/** The tokens of a STEP 7 source, read one at a time. */
export class Tokens {
  readonly #file: string;
  readonly #tokens: Token[] = [];
  readonly #comments = new Map<number, string>();
  readonly #end: Token;
  #at = 0;

  constructor(file: string, text: string) {
    this.#file = file;
    let line = 1;
    for (const match of text.matchAll(pattern)) {
      const { comment, ...groups } = match.groups ?? {};
      if (comment !== undefined) this.#comments.set(line, comment.trim());
      const kind = (['word', 'other', 'quoted', 'attributes'] as const).find((each) => groups[each] !== undefined);
      if (kind !== undefined) this.#tokens.push({ kind, text: groups[kind]?.replaceAll('""', '"') ?? '', line });
      else if (comment === undefined) line += match[0].split('\n').length - 1;
      if (kind === 'attributes') line += match[0].split('\n').length - 1;
    }
    this.#end = { kind: 'end', text: '', line };
  }

  get next(): Token {
    return this.#tokens[this.#at] ?? this.#end;
  }

  get previous(): Token {
    return this.#tokens[this.#at - 1] ?? this.#end;
  }

  /** The comment that ends the line of the next token. */
  get comment(): string | undefined {
    return this.#comments.get(this.next.line);
  }

  get place(): Place {
    return { file: this.#file, line: this.next.line };
  }

  /** Whether the next token is one of these keywords or marks. */
  is(...texts: string[]): boolean {
    return this.next.kind !== 'quoted' && texts.includes(this.next.text.toUpperCase());
  }

  take(): Token {
    if (this.next.kind === 'end') this.fail('more');
    this.#at++;
    return this.previous;
  }

  accept(...texts: string[]): boolean {
    const found = this.is(...texts);
    if (found) this.#at++;
    return found;
  }

  expect(text: string): void {
    if (!this.accept(text)) this.fail(`"${text}"`);
  }

  /** Takes everything up to and with the mark, and gives what came before it. */
  until(text: string): string {
    let taken = '';
    while (!this.accept(text)) taken += this.next.kind === 'end' ? this.fail(`"${text}"`) : this.take().text;
    return taken;
  }

  fail(expected: string): never {
    const { kind, text, line } = this.next;
    const found = kind === 'end' ? 'the file ends, so it is cut short' : `found "${text.slice(0, 40)}"`;
    throw new ImportError(`${this.#file}:${line}: expected ${expected}, but ${found}`);
  }
}
