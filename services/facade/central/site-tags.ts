import type { Logger } from 'pino';
import { messageOf, Status } from '../../../libs/core/values/status.ts';
import { listTags, type OutlineDevice, type SiteOutline } from '../../../libs/data/link/tags.ts';
import type { AuditLog } from '../../../libs/security/audit/audit-log.ts';
import type { BackendOptions } from '../plant-backend.ts';
import type { SourceListener, TagSource } from '../space/source.ts';
import type { SharedLists } from './shared-lists.ts';
import { type FeedHost, type FetchedList, SiteFeed } from './site-feed.ts';
import type { SiteLine } from './site-line.ts';
import { type ReadHost, readSite } from './site-reads.ts';
import { SiteSamples } from './site-samples.ts';
import { SiteWrites } from './site-writes.ts';

export interface SiteTagsOptions {
  readonly line: SiteLine;
  readonly lists: SharedLists;
  readonly audit: AuditLog;
  readonly log: Logger;
  isWatched(device: string): boolean;
}

/** For a long list on a slow link. The link ends the call sooner if the site falls silent. */
const listTimeoutMs = 300_000;
/** After a list could not be had from a site that answers. */
const listRetryMs = 2000;

/** One site's tags, across the link. */
export class SiteTags implements TagSource, FeedHost, ReadHost {
  readonly line: SiteLine;
  readonly samples: SiteSamples;
  readonly feeds = new Map<string, SiteFeed>();
  readonly access: BackendOptions['tags'];
  writable = false;
  readonly #options: SiteTagsOptions;
  readonly #writes: SiteWrites;
  /** By layout id, so that the devices of one template share a call. */
  readonly #fetching = new Map<
    string,
    { readonly device: string; readonly result: Promise<FetchedList | undefined> }
  >();
  #devices = new Map<string, OutlineDevice>();

  constructor(options: SiteTagsOptions) {
    this.#options = options;
    this.line = options.line;
    this.samples = new SiteSamples(this.line);
    this.#writes = new SiteWrites(this.line, this.feeds, options.audit);
    this.access = {
      read: (paths, { maxAgeMs = Number.POSITIVE_INFINITY } = {}) => readSite(this, paths, maxAgeMs),
      write: (principal, writes) => this.#writes.write(principal, writes),
      call: async () => ({ status: Status.BadNotWritable, reason: 'no method is called through a centre' }),
    };
  }

  apply({ devices, writable }: SiteOutline): void {
    this.writable = writable;
    this.#devices = new Map(devices.map((device) => [device.name, device]));
    for (const [name, feed] of this.feeds) {
      const device = this.#devices.get(name);
      if (device === undefined) this.feeds.delete(name);
      else feed.assign(device);
    }
  }

  async openFeed(name: string, listener: SourceListener): Promise<SiteFeed> {
    const device = this.#devices.get(name);
    if (device === undefined) throw new Error(`${this.line.site} has no device "${name}"`);
    const feed = new SiteFeed(this, device, listener);
    this.feeds.set(name, feed);
    return feed;
  }

  isWatched(device: string): boolean {
    return this.#options.isWatched(device);
  }

  sinceWriteMs(device: string): number {
    return this.#writes.sinceWriteMs(device);
  }

  async fetchList({ name, layout }: OutlineDevice): Promise<FetchedList | undefined> {
    const list = this.#options.lists.find(this.line.site, layout);
    if (list !== undefined) return { layout, list };
    if (!this.line.answers) return undefined;
    const fetching = this.#fetching.get(layout) ?? { device: name, result: this.#fetch(name, layout) };
    this.#fetching.set(layout, fetching);
    const fetched = await fetching.result;
    // If the site has moved on, the list is only known to be that of the device that was named.
    return fetching.device === name || fetched?.layout === layout ? fetched : undefined;
  }

  async #fetch(device: string, expected: string): Promise<FetchedList | undefined> {
    const { line, lists, log } = this.#options;
    try {
      const { layout, tags } = await line.inTurn(() => line.call(listTags, { device }, { timeoutMs: listTimeoutMs }));
      const list = lists.add(line.site, layout, tags);
      this.#fetching.delete(expected);
      return { layout, list };
    } catch (error) {
      if (line.answers) log.warn({ site: line.site, device }, `cannot list a device's tags: ${messageOf(error)}`);
      setTimeout(() => this.#fetching.delete(expected), line.answers ? listRetryMs : 0).unref();
      return undefined;
    }
  }
}
