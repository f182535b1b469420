// Reads tags as a list of rows, or as one object in the shape of their folders.
import { servedType, splitTagPath } from '../../libs/core/model/device.ts';
import { isPattern } from '../../libs/core/model/tag-pattern.ts';
import { closest, suggest } from '../../libs/core/text/suggest.ts';
import { toJsonSample } from '../../libs/core/values/json-value.ts';
import { ManagementError } from '../../libs/data/management/error.ts';
import type { TagSampleRow } from '../../libs/data/management/results.ts';
import type { TagAccess } from '../../libs/data/tag-access/types.ts';
import { statusFolder } from '../../libs/plant/schema/names.ts';
import { matchTags, requireMatches, tooManyTags } from './match-tags.ts';
import { noPlant } from './plants.ts';

export interface TagFolder {
  [name: string]: TagFolder | TagSampleRow;
}

interface ReadOptions {
  readonly mostTags: number;
  readonly maxAgeMs?: number | undefined;
}

export async function readRows(tags: TagAccess, paths: readonly string[], maxAgeMs?: number): Promise<TagSampleRow[]> {
  const samples = await tags.read(paths, { maxAgeMs });
  const rows: TagSampleRow[] = [];
  for (const [index, sample] of samples.entries()) {
    const path = paths[index] ?? '';
    const tag = await tags.describe(path);
    rows.push({ path, ...toJsonSample(sample, tag && servedType(tag)) });
  }
  return rows;
}

/** A pattern that matches nothing has a Bad row, as an unknown path has, and spoils no other. */
export async function readTags(
  tags: TagAccess,
  given: readonly string[],
  options: ReadOptions,
): Promise<TagSampleRow[]> {
  const { paths, problems } = await matchTags(tags, given, options);
  const rows = await readRows(tags, paths, options.maxAgeMs);
  return rows.map((row) => (problems.has(row.path) ? { ...row, reason: problems.get(row.path) } : row));
}

/** A final `/` asks for the folder, where a tag has the same path. */
export async function readTree(
  tags: TagAccess,
  given: string,
  options: ReadOptions,
): Promise<TagFolder | TagSampleRow> {
  if (tags.generation === undefined) throw noPlant();
  if ((await tags.describe(given)) !== undefined)
    return (await readRows(tags, [given], options.maxAgeMs))[0] as TagSampleRow;
  const path = given.replace(/\/$/, '');
  let depth = path === '' ? 0 : path.split('/').length;
  let paths = await pathsBelow(tags, path);
  if (paths === undefined) {
    if (path !== '' && !isPattern(path)) throw new ManagementError('NOT_FOUND', await whyUnknown(tags, path));
    depth = Math.max(0, path.split('/').findIndex(isPattern));
    const matches = await matchTags(tags, [path || '**'], options);
    paths = path === '' && matches.problems.size > 0 ? [] : requireMatches(matches).paths;
  }
  if (paths.length > options.mostTags) throw tooManyTags(options.mostTags);
  return toTree(await readRows(tags, paths, options.maxAgeMs), depth);
}

/** Undefined if there is no such device or folder. As a wildcard does, a device leaves out its status. */
async function pathsBelow(tags: TagAccess, path: string): Promise<string[] | undefined> {
  const [device, folder] = splitTagPath(path);
  const isBelow = (name: string): boolean =>
    folder === '' ? !name.startsWith(`${statusFolder}/`) : name.startsWith(`${folder}/`);
  const paths = (await tags.list(device))?.flatMap(({ name }) => (isBelow(name) ? `${device}/${name}` : []));
  return path === device || (folder !== '' && paths?.length) ? paths : undefined;
}

async function whyUnknown(tags: TagAccess, path: string): Promise<string> {
  const [device, name] = splitTagPath(path);
  const all = await tags.list(device);
  const devices = tags.generation?.plant.devices.map((each) => each.name) ?? [];
  if (all === undefined) return `there is no device "${device}": ${suggest(device, devices)}`;
  if (all.some((tag) => tag.name === name)) return `"${path}" is a tag and no folder: leave out the final "/"`;
  const depth = name.split('/').length;
  const meant = closest(name, new Set(all.map((tag) => tag.name.split('/', depth).join('/'))));
  const mend = meant ? `did you mean "${device}/${meant}"?` : `"${device}" gives all of that device's tags`;
  return `there is no tag or folder "${path}": ${mend}`;
}

/** Keyed by the levels after the first `depth`. A folder that has a tag's name gets a final `/`, which no name has. */
function toTree(rows: readonly TagSampleRow[], depth: number): TagFolder {
  const tagPaths = new Set(rows.map(({ path }) => path));
  // With no prototype, `__proto__` and `constructor` are names like any other.
  const root: TagFolder = Object.create(null);
  for (const row of rows) {
    const levels = row.path.split('/');
    let folder = root;
    for (let at = depth; at < levels.length; at++) {
      const name = levels[at] as string;
      if (at === levels.length - 1) folder[name] = row;
      else {
        const key = tagPaths.has(levels.slice(0, at + 1).join('/')) ? `${name}/` : name;
        folder[key] ??= Object.create(null);
        folder = folder[key] as TagFolder;
      }
    }
  }
  return root;
}
