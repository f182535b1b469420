// The declarations in sources of TIA Portal and of STEP 7 V5: data blocks and user-defined types.
import type { Bounds } from '../arrays.ts';
import type { Findings } from '../findings.ts';
import { importLimits } from '../limits.ts';
import { formatPlace, ImportError, type Place } from '../model.ts';
import { Tokens } from './tokens.ts';

export type S7Type =
  /** `isUser` where the name is quoted or numbered, and so is no elementary type. */
  | { readonly kind: 'named'; readonly name: string; readonly isUser: boolean }
  | { readonly kind: 'text'; readonly name: string; readonly length: number }
  | { readonly kind: 'array'; readonly bounds: readonly Bounds[]; readonly of: S7Type }
  | { readonly kind: 'struct'; readonly members: readonly Member[] }
  | { readonly kind: 'unsized'; readonly why: string };

export interface Member {
  readonly place: Place;
  readonly name: string;
  readonly type: S7Type;
  readonly comment?: string | undefined;
  /** By name, both in lower case. */
  readonly attributes: ReadonlyMap<string, string>;
}

export interface Block extends Member {
  /** Only STEP 7 V5 writes it into the source. */
  readonly number: number | undefined;
}

export interface Source {
  readonly blocks: Block[];
  /** By name in capitals. */
  readonly types: Map<string, Block>;
}

export function parseSources(files: readonly { name: string; text: string }[], findings: Findings): Source {
  const source: Source = { blocks: [], types: new Map() };
  for (const { name, text } of files) {
    const tokens = new Tokens(name, text);
    while (tokens.next.kind !== 'end') {
      const { place } = tokens;
      if (tokens.accept('DATA_BLOCK')) source.blocks.push(parseBlock(tokens, 'END_DATA_BLOCK'));
      else if (tokens.accept('TYPE')) addType(source, parseBlock(tokens, 'END_TYPE'));
      else if (tokens.accept('FUNCTION', 'FUNCTION_BLOCK', 'ORGANIZATION_BLOCK')) {
        tokens.until(`END_${tokens.previous.text.toUpperCase()}`);
        findings.ignore(place, 'a code block');
      } else tokens.fail('DATA_BLOCK or TYPE');
    }
  }
  return source;
}

/** Sources made "with dependent blocks" each repeat the types that they share. */
function addType({ types }: Source, block: Block): void {
  const shape = ({ type }: Block): string =>
    JSON.stringify(type, (key, value) => (key === 'place' || key === 'comment' ? undefined : value));
  const old = types.get(block.name.toUpperCase());
  if (old === undefined) types.set(block.name.toUpperCase(), block);
  else if (shape(old) !== shape(block)) {
    const places = `${formatPlace(old.place)} and ${formatPlace(block.place)}`;
    throw new ImportError(`${places} declare "${block.name}" differently: give only the one that the PLC has`);
  }
}

function parseBlock(tokens: Tokens, end: string): Block {
  const { place } = tokens;
  const { name, isUser } = parseName(tokens);
  const number = tokens.previous.kind === 'word' && isUser ? Number(/\d+$/.exec(name)?.[0]) : undefined;
  const attributes = new Map<string, string>();
  for (;;) {
    if (tokens.next.kind === 'attributes') parseAttributes(tokens, attributes);
    else if (tokens.accept('READ_ONLY')) attributes.set('externalwritable', 'false');
    else if (tokens.accept('VERSION', 'AUTHOR', 'FAMILY', 'NAME')) {
      const { line } = tokens.previous;
      while (tokens.next.line === line && !tokens.is('STRUCT')) tokens.take();
    } else if (!tokens.accept('NON_RETAIN', 'KNOW_HOW_PROTECT', 'UNLINKED', 'CODE_VERSION1', 'STANDARD')) break;
  }
  const members: Member[] = [];
  const hasSections = tokens.is('VAR', 'BEGIN');
  while (tokens.accept('VAR')) {
    tokens.accept('RETAIN', 'NON_RETAIN', 'DB_SPECIFIC');
    for (const member of parseMembers(tokens, 'END_VAR', 0)) members.push(member);
  }
  const type: S7Type = hasSections ? { kind: 'struct', members } : parseType(tokens, 0);
  tokens.accept(';');
  if (!tokens.is('BEGIN', end)) tokens.fail(end);
  tokens.until(end);
  return { place, name, number, type, attributes };
}

/** `UDT 5` and `UDT5` are the same name. */
function parseName(tokens: Tokens): { name: string; isUser: boolean } {
  const { kind } = tokens.next;
  if (kind !== 'word' && kind !== 'quoted') tokens.fail('a name');
  const name = tokens.accept('DB', 'UDT', 'FB', 'SFB') ? tokens.previous.text + tokens.take().text : tokens.take().text;
  return { name, isUser: kind === 'quoted' || /^(?:DB|UDT|S?FB)\d+$/i.test(name) };
}

function parseAttributes(tokens: Tokens, into: Map<string, string>): void {
  const text = tokens.take().text.toLowerCase();
  for (const [, key = '', value = ''] of text.matchAll(/\b(\w+)\s*:=\s*'([^']*)'/g)) into.set(key, value);
}

function parseMembers(tokens: Tokens, end: string, depth: number): Member[] {
  const members: Member[] = [];
  while (!tokens.accept(end)) {
    const { place } = tokens;
    if (!['word', 'quoted'].includes(tokens.next.kind)) tokens.fail(`a name or ${end}`);
    const name = tokens.take().text;
    const attributes = new Map<string, string>();
    if (tokens.next.kind === 'attributes') parseAttributes(tokens, attributes);
    tokens.expect(':');
    // The comment of a structure or an array follows its first line.
    const { comment } = tokens;
    const type = parseType(tokens, depth + 1);
    if (tokens.accept(':=')) skipValue(tokens);
    if (tokens.previous.text.toUpperCase() === 'END_STRUCT') tokens.accept(';');
    else tokens.expect(';');
    members.push({ place, name, type, attributes, comment });
  }
  return members;
}

/** A colon outside a literal such as TOD#1:00 means that the semicolon is missing, and a member would be lost. */
function skipValue(tokens: Tokens): void {
  while (!tokens.is(';')) {
    tokens.take();
    if (tokens.previous.text === ':' && tokens.previous.kind === 'other' && !/^\d/.test(tokens.next.text)) {
      tokens.fail('";" after the value before');
    }
  }
}

function parseType(tokens: Tokens, depth: number): S7Type {
  if (depth > importLimits.depth) tokens.fail(`at most ${importLimits.depth} levels`);
  if (tokens.accept('STRUCT')) return { kind: 'struct', members: parseMembers(tokens, 'END_STRUCT', depth) };
  if (tokens.accept('ARRAY')) {
    tokens.expect('[');
    const text = tokens.until(']');
    tokens.expect('OF');
    const of = parseType(tokens, depth + 1);
    const bounds = text.split(',').map((range): Bounds => {
      const [, low, high] = /^([+-]?\d{1,10})\.\.([+-]?\d{1,10})$/.exec(range) ?? [];
      return [Number(low), Number(high)];
    });
    if (bounds.length <= 6 && bounds.every(([low, high]) => low <= high)) return { kind: 'array', bounds, of };
    return { kind: 'unsized', why: `the bounds [${text}] are not numbers, low to high: write them as such` };
  }
  if (!tokens.accept('STRING', 'WSTRING')) return { kind: 'named', ...parseName(tokens) };
  const name = tokens.previous.text.toUpperCase();
  const length = tokens.accept('[') ? tokens.until(']') : '254';
  if (/^\d+$/.test(length)) return { kind: 'text', name, length: Number(length) };
  return { kind: 'unsized', why: `the length [${length}] is not a number: write it as one` };
}
