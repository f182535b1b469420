import { buildFolderTree, type Folder } from './folder-tree.ts';
import type { ServedFeed } from './source.ts';

/** A device of the generation that the facade serves. */
export class ServedDevice {
  readonly feed: ServedFeed;
  namespace: number;
  #folders: ReadonlyMap<string, Folder> | undefined;

  constructor(feed: ServedFeed, namespace: number) {
    this.feed = feed;
    this.namespace = namespace;
  }

  get name(): string {
    return this.feed.device.name;
  }

  /** The tree is built on first use: a client that knows its NodeIds never pays for it. */
  folder(path: string): Folder | undefined {
    this.#folders ??= buildFolderTree(this.feed.tags);
    return this.#folders.get(path);
  }

  forgetFolders(): void {
    this.#folders = undefined;
  }
}
