// The rules of the picture in CONTRIBUTING.md.
import { posix } from 'node:path';

/** `layer/folder`, in the order in which they may import each other: the lowest first. */
export function foldersOf(page: string): string[] {
  const picture = /^─+\n([^`]+)```/m.exec(page)?.[1];
  if (!picture) throw new Error('CONTRIBUTING.md has no picture of the layers');
  const rows = picture.trim().split('\n').reverse();
  return rows.map((row) => row.split(/ +/)).flatMap(([layer, ...names]) => names.map((name) => `${layer}/${name}`));
}

/** The project's files that a file imports in any form, types included. */
export function importsOf(file: string, text: string): string[] {
  const found = text.matchAll(/\b(?:from|import|require)\s*\(?\s*['"`](\.[^'"`]*)/g);
  return [...found].map(([, source]) => posix.join(posix.dirname(file), source));
}

export const folderOf = (file: string): string => file.split('/').slice(1, 3).join('/');

export function mayImport(folders: readonly string[], file: string, target: string): boolean {
  const [top, service] = file.split('/');
  const rank = folders.indexOf(folderOf(target));
  if (target.startsWith('libs/')) return rank >= 0 && (top === 'services' || rank <= folders.indexOf(folderOf(file)));
  return top === 'services' && target.startsWith(service === 'cli' ? 'services/' : `services/${service}/`);
}
