import type { AddressSpace } from 'node-opcua';
import type { Bucket } from '../../../libs/platform/bus/types.ts';
import { siteOfUri, unusedUri } from '../space/namespace-uri.ts';

export interface NamespaceRecord {
  readonly uri: string;
}

const keyPrefix = 'namespace.';
const lastIndex = 65_535;
/** Over all time. No one site can use the indexes up. */
const mostPerSite = 500;

/**
 * Gives each URI an index, for good. Each index is a record that is made once, by a facade that knows all those before
 * it, so two facades agree and no URI gets two.
 */
export class NamespaceIndexes {
  /** Every index that belongs to a site. */
  readonly given = new Set<number>();
  readonly #space: AddressSpace;
  readonly #bucket: Bucket<NamespaceRecord>;
  readonly #sites: (string | undefined)[] = [];
  readonly #indexes = new Map<string, number>();
  readonly #counts = new Map<string | undefined, number>();
  #work: Promise<unknown> = Promise.resolve();

  constructor(space: AddressSpace, bucket: Bucket<NamespaceRecord>) {
    this.#space = space;
    this.#bucket = bucket;
  }

  siteOf(index: number): string | undefined {
    return this.#sites[index];
  }

  /** Takes records of the bucket, which must lack none that is older. */
  learn(records: Iterable<readonly [key: string, record: object]>): void {
    const own = [...records].filter(([key]) => key.startsWith(keyPrefix));
    const found = own.map(([key, record]) => [Number(key.slice(keyPrefix.length)), record as NamespaceRecord] as const);
    for (const [index, { uri }] of found.sort(([a], [b]) => a - b)) this.#register(index, uri);
  }

  async indexOf(uri: string): Promise<number> {
    const known = this.#indexes.get(uri);
    if (known !== undefined) return known;
    const given = this.#work.then(() => this.#give(uri));
    this.#work = given.catch(() => undefined);
    return given;
  }

  get #next(): number {
    return this.#space.getNamespaceArray().length;
  }

  async #give(uri: string): Promise<number> {
    for (;;) {
      const known = this.#indexes.get(uri);
      if (known !== undefined) return known;
      const index = this.#next;
      if (index > lastIndex) throw new Error('every namespace index of OPC UA has been given');
      if ((this.#counts.get(siteOfUri(uri)) ?? 0) > mostPerSite) {
        throw new Error(`a site may have ${mostPerSite} namespaces, counting those that it once had`);
      }
      const key = keyPrefix + index;
      const isOurs = (await this.#bucket.swap(key, { uri }, 0)) !== undefined;
      const holder = isOurs ? uri : (await this.#bucket.get(key))?.value.uri;
      if (holder !== undefined) this.#register(index, holder);
    }
  }

  #register(index: number, uri: string): void {
    while (this.#next < index) this.#space.registerNamespace(unusedUri(this.#next));
    if (this.#next > index) return;
    if (this.#indexes.has(uri)) {
      this.#space.registerNamespace(unusedUri(index));
      return;
    }
    const site = siteOfUri(uri);
    this.#space.registerNamespace(uri);
    this.#indexes.set(uri, index);
    this.#sites[index] = site;
    this.#counts.set(site, (this.#counts.get(site) ?? 0) + 1);
    this.given.add(index);
  }
}
