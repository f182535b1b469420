// Turns the patterns in a call's list of tags into the tags that the plant has now.
import { takeTurn } from '../../libs/core/helpers/turns.ts';
import type { TagConfig } from '../../libs/core/model/device.ts';
import {
  deeperPattern,
  devicesFor,
  isPattern,
  noMatch,
  patternProblem,
  tagsFor,
} from '../../libs/core/model/tag-pattern.ts';
import { ManagementError } from '../../libs/data/management/error.ts';
import type { TagAccess } from '../../libs/data/tag-access/types.ts';

/** Each is tried against every tag that it can reach. */
const mostPatterns = 100;

export interface MatchOptions {
  readonly mostTags: number;
  /** Which of the matching tags count, and what to say of a pattern that has only others. */
  readonly only?: { wants(tag: TagConfig): boolean; otherwise(pattern: string): string };
  /** Whether a path that is no tag of the plant, and holds a `*`, is to be taken as it is all the same. */
  readonly isExact?: (path: string) => Promise<boolean>;
}

export interface Matches {
  /** Each exact path where it was given, and in each pattern's place those of its tags that are not listed already. */
  readonly paths: string[];
  /** The entries that were taken as patterns, and those that were not. */
  readonly patterns: string[];
  readonly exact: string[];
  /** Why a pattern gave no tag. Such a pattern stays in `paths`. */
  readonly problems: ReadonlyMap<string, string>;
}

export function tooManyTags(mostTags: number): ManagementError {
  const message = `this matches more than ${mostTags} tags, the most for one call (managementMaxBatch): narrow it`;
  return new ManagementError('TOO_LARGE', message);
}

/** In the plant's order. A device's tags are loaded only when the reader has come to them. */
export async function* tagsMatching(
  tags: TagAccess,
  pattern: string,
): AsyncGenerator<[path: string, tag: TagConfig][]> {
  const devices = tags.generation?.plant.devices ?? [];
  for (const device of devicesFor(pattern, devices, (name) => devices.some((each) => each.name === name))) {
    const all = (await tags.list(device)) ?? [];
    await takeTurn();
    const found = tagsFor(pattern, device, all);
    if (found.length > 0) yield found.map((tag) => [`${device}/${tag.name}`, tag]);
  }
}

export async function matchTags(tags: TagAccess, given: readonly string[], options: MatchOptions): Promise<Matches> {
  const patterns = new Set<string>();
  for (const entry of new Set(given.filter(isPattern))) {
    if ((await tags.describe(entry)) !== undefined || (await options.isExact?.(entry))) continue;
    if (patterns.add(entry).size > mostPatterns)
      throw new ManagementError('TOO_LARGE', `a call takes ${mostPatterns} patterns at most: use wider ones`);
  }
  const exact = given.filter((entry) => !patterns.has(entry));
  const listed = new Set(patterns.size > 0 ? exact : []);
  const problems = new Map<string, string>();
  const paths: string[] = [];

  async function expand(pattern: string): Promise<string | undefined> {
    const mistake = patternProblem(pattern);
    if (mistake !== undefined) return mistake;
    let [matches, wanted] = [false, false];
    for await (const found of tagsMatching(tags, pattern)) {
      matches = true;
      for (const [path, tag] of found) {
        if (options.only?.wants(tag) === false) continue;
        wanted = true;
        if (listed.has(path)) continue;
        if (listed.add(path).size > options.mostTags) throw tooManyTags(options.mostTags);
        paths.push(path);
      }
    }
    if (matches) return wanted ? undefined : options.only?.otherwise(pattern);
    return noMatch(pattern, !(await tagsMatching(tags, deeperPattern(pattern)).next()).done);
  }

  const waiting = new Set(patterns);
  for (const entry of given) {
    const problem = waiting.delete(entry) ? await expand(entry) : undefined;
    if (problem !== undefined) problems.set(entry, problem);
    if (problem !== undefined || !patterns.has(entry)) paths.push(entry);
  }
  return { paths, patterns: [...patterns], exact, problems };
}

/** For a call that has no status for each path. */
export function requireMatches(matches: Matches): Matches {
  const [problem] = matches.problems.values();
  if (problem !== undefined) throw new ManagementError('NOT_FOUND', problem);
  return matches;
}
