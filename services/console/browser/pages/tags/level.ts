import type { BrowseRow, TagPage } from '../../../../../libs/data/management/results.ts';

const pageSize = 200;

export type LoadPage = (path: string, page: { offset: number; limit: number }) => Promise<TagPage>;

/** One line of the tree. `row` is undefined until its page has come. */
export interface Line {
  readonly level: Level;
  readonly index: number;
  readonly depth: number;
  readonly row: BrowseRow | undefined;
}

/** The children of one node, loaded a page at a time as they are looked at. No step takes time for each tag. */
export class Level {
  total: number | undefined;
  readonly open = new Map<number, Level>();
  readonly #path: string;
  readonly #load: LoadPage;
  readonly #pages = new Map<number, readonly BrowseRow[]>();
  readonly #asked = new Map<number, Promise<void>>();

  constructor(path: string, load: LoadPage) {
    this.#path = path;
    this.#load = load;
  }

  /** With all that is open below. A level that has not loaded takes one line. */
  get size(): number {
    return [...this.open.values()].reduce((sum, child) => sum + child.size, this.total ?? 1);
  }

  lineAt(position: number, depth = 0): Line {
    let index = position;
    for (const [at, child] of [...this.open].sort(([a], [b]) => a - b)) {
      if (index <= at) break;
      if (index <= at + child.size) return child.lineAt(index - at - 1, depth + 1);
      index -= child.size;
    }
    return { level: this, index, depth, row: this.#pages.get(Math.floor(index / pageSize))?.[index % pageSize] };
  }

  /** How many lines of this level come before a child. */
  positionOf(index: number): number {
    return [...this.open].reduce((sum, [at, child]) => sum + (at < index ? child.size : 0), index);
  }

  /** Resolves once that child's page is there. A page that failed is asked for again. */
  need(index: number): Promise<void> {
    const page = Math.floor(index / pageSize);
    const asked =
      this.#asked.get(page) ??
      this.#load(this.#path, { offset: page * pageSize, limit: pageSize }).then(
        ({ total, rows }) => {
          this.total = total;
          this.#pages.set(page, rows);
        },
        (error: unknown) => {
          this.#asked.delete(page);
          throw error;
        },
      );
    this.#asked.set(page, asked);
    return asked;
  }

  toggle(index: number, path: string): void {
    if (!this.open.delete(index)) this.open.set(index, new Level(path, this.#load));
  }

  /** Opens the way to a path, and gives its position. It looks through a few pages of each level, and no more. */
  async reveal(path: string): Promise<number | undefined> {
    for (let index = 0; index < Math.min(this.total ?? 1, 10 * pageSize); index++) {
      await this.need(index);
      const row = this.#pages.get(Math.floor(index / pageSize))?.[index % pageSize];
      if (row?.kind === 'tag' && row.path === path) return index;
      if (row === undefined || row.kind === 'tag' || !`${path}/`.startsWith(`${row.path}/`)) continue;
      const child = new Level(row.path, this.#load);
      const below = row.path === path ? undefined : await child.reveal(path);
      this.open.set(index, child);
      return index + 1 + (below ?? -1);
    }
    return undefined;
  }
}
