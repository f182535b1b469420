import type { TagConfig } from '../../../libs/core/model/device.ts';

export interface Folder {
  /** Paths within the device. */
  readonly folders: string[];
  readonly tags: number[];
}

/** The folder that holds a tag or a folder; empty for the device itself. */
export function parentOf(name: string): string {
  return name.slice(0, Math.max(0, name.lastIndexOf('/')));
}

export function leafOf(name: string): string {
  return name.slice(name.lastIndexOf('/') + 1);
}

/** A device's folders by path, in the order of its tags. */
export function buildFolderTree(tags: readonly TagConfig[]): ReadonlyMap<string, Folder> {
  const tree = new Map<string, Folder>([['', { folders: [], tags: [] }]]);
  const ensure = (path: string): Folder => {
    let folder = tree.get(path);
    if (folder === undefined) {
      folder = { folders: [], tags: [] };
      tree.set(path, folder);
      ensure(parentOf(path)).folders.push(path);
    }
    return folder;
  };
  for (const [index, tag] of tags.entries()) ensure(parentOf(tag.name)).tags.push(index);
  return tree;
}
