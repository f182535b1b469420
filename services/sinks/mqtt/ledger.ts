// The topics on which the sink may have left a retained message. They are stored, so that it can clear a topic that it
// lost while it was not running.
import { promisify } from 'node:util';
import { gunzip, gzip } from 'node:zlib';
import type { SinkSession } from '../../../libs/hosts/sink-host/api.ts';

/** A list is written beside the one before, and counts once the index names it. */
interface Index {
  readonly side: number;
  readonly pages: number;
}

type Store = Pick<SinkSession<unknown>, 'recall' | 'remember'>;

const indexKey = 'retained';
/** Well within a NATS message. */
const pageLength = 256 * 1024;

function pageKeys({ side, pages }: Index): string[] {
  return Array.from({ length: pages }, (_, page) => `${indexKey}-${side}-${page}`);
}

export class Ledger {
  readonly #store: Store;
  #index: Index;
  #topics: ReadonlySet<string>;

  static async open(store: Store): Promise<Ledger> {
    const index = (await store.recall<Index>(indexKey)) ?? { side: 0, pages: 0 };
    const pages = await Promise.all(pageKeys(index).map((key) => store.recall<{ text: string }>(key)));
    // A backup may have caught it between two lists.
    if (pages.length === 0 || pages.includes(undefined)) return new Ledger(store, index, []);
    const text = await promisify(gunzip)(Buffer.from(pages.map((page) => page?.text).join(''), 'base64'));
    return new Ledger(store, index, text.toString().split('\n'));
  }

  constructor(store: Store, index: Index, topics: readonly string[]) {
    this.#store = store;
    this.#index = index;
    this.#topics = new Set(topics);
  }

  /** Notes these topics before any is used, and forgets the others once `clear` has dealt with them. */
  async keepOnly(wanted: ReadonlySet<string>, clear: (topics: string[]) => Promise<void>): Promise<void> {
    const stale = [...this.#topics].filter((topic) => !wanted.has(topic));
    if (stale.length > 0) await clear(stale);
    if (stale.length > 0 || wanted.size !== this.#topics.size) await this.#write(wanted);
  }

  async #write(topics: ReadonlySet<string>): Promise<void> {
    const text = topics.size === 0 ? '' : (await promisify(gzip)([...topics].join('\n'))).toString('base64');
    const before = this.#index;
    const index = { side: 1 - before.side, pages: Math.ceil(text.length / pageLength) };
    for (const [page, key] of pageKeys(index).entries())
      await this.#store.remember(key, { text: text.slice(page * pageLength, (page + 1) * pageLength) });
    await this.#store.remember(indexKey, index.pages === 0 ? undefined : index);
    this.#index = index;
    this.#topics = topics;
    for (const key of pageKeys(before)) await this.#store.remember(key, undefined);
  }
}
