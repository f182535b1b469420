import { setTimeout as sleep } from 'node:timers/promises';
import type { AddressSpace, NodeId } from 'node-opcua';
import type { Site } from '../../../libs/data/link/site.ts';
import { sitesBucket } from '../../../libs/data/link/stores.ts';
import type { BucketWatch, Bus } from '../../../libs/platform/bus/types.ts';
import { siteSpacesBucket } from '../stores.ts';
import { NamespaceIndexes } from './namespace-indexes.ts';
import { type OutlineRecord, outlineKey, ServedSite, type SiteEnvironment } from './served-site.ts';
import { SharedLists } from './shared-lists.ts';

export type DirectoryOptions = Omit<SiteEnvironment, 'lists' | 'indexes' | 'outlines'> & { readonly bus: Bus };

const reviewMs = 1000;

/** The sites that a centre's facade serves, kept equal to those that the centre has. */
export class SiteDirectory {
  readonly addressSpace: AddressSpace;
  readonly indexes: NamespaceIndexes;
  readonly lists = new SharedLists();
  readonly sites = new Map<string, ServedSite>();
  readonly #environment: SiteEnvironment;
  readonly #bus: Bus;
  #stored: BucketWatch<object> | undefined;
  #wanted: BucketWatch<Site> | undefined;
  readonly #work = new Map<string, Promise<void>>();
  readonly #stops: (() => void)[] = [];
  #state: 'loading' | 'open' | 'closed' = 'loading';

  constructor(options: DirectoryOptions) {
    const { bus, addressSpace } = options;
    this.#bus = bus;
    this.addressSpace = addressSpace;
    this.indexes = new NamespaceIndexes(addressSpace, bus.bucket(siteSpacesBucket));
    this.#environment = {
      ...options,
      lists: this.lists,
      indexes: this.indexes,
      outlines: bus.bucket(siteSpacesBucket),
    };
  }

  /**
   * Resolves once every site shows what was last known of it. Call it when the centre has a generation: until then a
   * restore may be storing sites and indexes, in any order.
   */
  async load(): Promise<void> {
    this.#stored = this.#bus.bucket(siteSpacesBucket).watch((key, entry) => {
      if (this.#state === 'open' && entry !== undefined) this.indexes.learn([[key, entry.value]]);
    });
    this.#wanted = this.#bus.bucket<Site>(sitesBucket).watch((name) => {
      if (this.#state === 'open') void this.#settle(name);
    });
    await Promise.all([this.#stored.loaded, this.#wanted.loaded]);
    if (this.#state === 'closed') return;
    this.indexes.learn([...this.#stored.entries].map(([key, { value }]) => [key, value]));
    this.#state = 'open';
    // After a stall of this process, timers run before sockets are read: the sites' beats may be waiting.
    const timer = setInterval(() => setImmediate(() => this.#review()), reviewMs).unref();
    this.#stops.push(
      () => clearInterval(timer),
      this.#environment.calls.onPresence((name) => void this.#settle(name)),
    );
    await Promise.all([...this.#wanted.entries.keys()].map((name) => this.#settle(name)));
  }

  /** The site that has this node's namespace. */
  at({ namespace }: NodeId): ServedSite | undefined {
    return this.sites.get(this.indexes.siteOf(namespace) ?? '');
  }

  /** Whether it is one of node-opcua's own nodes, as the server's and all down to the devices are. */
  holds(nodeId: NodeId): boolean {
    const { addressSpace } = this;
    return nodeId.namespace < addressSpace.getNamespaceArray().length && addressSpace.findNode(nodeId) !== null;
  }

  close(): void {
    this.#state = 'closed';
    for (const stop of this.#stops) stop();
    for (const part of [this.#stored, this.#wanted, ...this.sites.values()]) part?.close();
  }

  #review(): void {
    for (const site of this.sites.values()) site.review();
  }

  /** One at a time for each site. */
  #settle(name: string): Promise<void> {
    const work = (this.#work.get(name) ?? Promise.resolve()).then(() =>
      this.#match(name).catch((err: unknown) => {
        this.#environment.context.log.warn({ err, site: name }, 'cannot serve a site yet');
        void sleep(reviewMs, undefined, { ref: false }).then(() => this.#settle(name));
      }),
    );
    this.#work.set(name, work);
    return work;
  }

  async #match(name: string): Promise<void> {
    if (this.#state === 'closed') return;
    const siteId = this.#wanted?.entries.get(name)?.value.id;
    let site = this.sites.get(name);
    if (site?.siteId === siteId) return site?.follow();
    if (site?.siteId !== undefined) await site.remove();
    if (siteId === undefined) {
      // One that stays behind does no harm: it names the site that it was of.
      await this.#environment.outlines.delete(outlineKey(name)).catch(() => undefined);
      return;
    }
    site ??= await ServedSite.create(this.#environment, name);
    this.sites.set(name, site);
    await site.admit(siteId, this.#stored?.entries.get(outlineKey(name))?.value as OutlineRecord | undefined);
  }
}
