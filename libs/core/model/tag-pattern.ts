// Patterns of tag paths. `*` stands for any text within one level, and a level that is `**` for any number of levels.
import { splitTagPath } from './device.ts';

export function isPattern(path: string): boolean {
  return path.includes('*');
}

export function patternProblem(pattern: string): string | undefined {
  const levels = pattern.split('/');
  if (levels.includes('')) return `"${pattern}" has an empty part: remove the leading, trailing or doubled "/"`;
  if (levels.some((level) => level !== '**' && level.includes('**')))
    return `in "${pattern}", ** must be a whole level, as in press/** or **/power`;
  return undefined;
}

/** Going back only to the latest wildcard keeps the time within the product of the two lengths. */
function fits(wanted: ArrayLike<string>, given: ArrayLike<string>, any: string, same: typeof sameLetter): boolean {
  let [at, wildcard, resume] = [0, -1, 0];
  for (let next = 0; next < given.length; ) {
    const part = wanted[at];
    if (part === any) [wildcard, resume] = [at++, next];
    else if (part !== undefined && same(part, given[next] as string)) [at, next] = [at + 1, next + 1];
    else if (wildcard < 0) return false;
    else [at, next] = [wildcard + 1, ++resume];
  }
  while (wanted[at] === any) at++;
  return at === wanted.length;
}

function sameLetter(wanted: string, given: string): boolean {
  return wanted === given;
}

function sameLevel(wanted: string, given: string): boolean {
  return wanted === given || wanted === '*' || (wanted.includes('*') && fits(wanted, given, '*', sameLetter));
}

/** A list of paths and patterns. */
export class TagPatterns {
  readonly #paths = new Set<string>();
  readonly #devices = new Set<string>();
  readonly #patterns: string[][] = [];

  constructor(patterns: readonly string[]) {
    for (const pattern of patterns) {
      const levels = pattern.split('/');
      // A final ** takes what lies below a folder, and not a tag that has the folder's name.
      if (isPattern(pattern)) this.#patterns.push(levels.at(-1) === '**' ? [...levels, '*'] : levels);
      else {
        this.#paths.add(pattern);
        this.#devices.add(levels[0] as string);
      }
    }
  }

  /** A wildcard leaves out a device's `_status` folder, unless the pattern names that folder. */
  matches(path: string): boolean {
    if (this.#paths.has(path)) return true;
    if (this.#patterns.length === 0) return false;
    const levels = path.split('/');
    const isStatus = levels[1] === '_status';
    return this.#patterns.some(
      (pattern) => (!isStatus || pattern.includes('_status', 1)) && fits(pattern, levels, '**', sameLevel),
    );
  }

  /** False if no tag of the device can match, so that its tags need not be loaded. */
  reaches(device: string): boolean {
    return this.#devices.has(device) || this.#patterns.some(([first = '']) => sameLevel(first, device));
  }
}

/** The devices in which to look for a pattern's tags. A device's own name wins, even one that holds a `*`. */
export function devicesFor(
  pattern: string,
  devices: readonly { readonly name: string }[],
  isDevice: (name: string) => boolean,
): string[] {
  const [first] = splitTagPath(pattern);
  if (isDevice(first)) return [first];
  return isPattern(first) ? devices.flatMap(({ name }) => (sameLevel(first, name) ? name : [])) : [];
}

/** Those of a device's tags that a pattern stands for. A tag whose own path it is wins, and is then the only one. */
export function tagsFor<Tag extends { readonly name: string }>(
  pattern: string,
  device: string,
  tags: readonly Tag[],
): Tag[] {
  const patterns = new TagPatterns([pattern]);
  const matching = tags.filter(({ name }) => patterns.matches(`${device}/${name}`));
  const exact = matching.find(({ name }) => `${device}/${name}` === pattern);
  return exact === undefined ? matching : [exact];
}

/** What to say of a pattern or a folder that gave no tag. `deeperMatches` is whether `deeperPattern` gives one. */
export function noMatch(pattern: string, deeperMatches: boolean): string {
  const mend = deeperMatches
    ? `did you mean "${deeperPattern(pattern)}"?`
    : '* is one level of device/tag, and ** any depth';
  return `"${pattern}" matches no tag: ${mend}`;
}

/** The usual slip is to expect that a pattern takes what lies below it. */
export function deeperPattern(pattern: string): string {
  return pattern.endsWith('/*') ? `${pattern}*` : `${pattern}/**`;
}
