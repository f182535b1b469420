import type { TagConfig } from '../../../libs/core/model/device.ts';
import { Status } from '../../../libs/core/values/status.ts';
import { badSample, type Sample } from '../../../libs/core/values/value.ts';
import type { OutlineDevice } from '../../../libs/data/link/tags.ts';
import { sampleFor } from '../../../libs/data/link/tags-codec.ts';
import { endsWithin } from '../../../libs/platform/runtime/shutdown.ts';
import type { ServedFeed, SourceListener } from '../space/source.ts';
import type { ListUser, TagList } from './shared-lists.ts';
import type { Followed, SiteSamples } from './site-samples.ts';

export interface FetchedList {
  readonly layout: string;
  readonly list: TagList;
}

/** What the devices of one site share. */
export interface FeedHost {
  readonly samples: SiteSamples;
  readonly writable: boolean;
  isWatched(device: string): boolean;
  /** Undefined if the site gave none. */
  fetchList(device: OutlineDevice): Promise<FetchedList | undefined>;
}

/** How long a request waits for a tag list. The list is still taken when it comes later. */
const listWaitMs = 5000;
/** For a tag that is polled whatever its clients ask. */
const anyIntervalMs = 1000;

/** A site's device. It has no tags until they are wanted, and samples only of those that are demanded. */
export class SiteFeed implements ServedFeed, ListUser {
  device: OutlineDevice;
  readonly #host: FeedHost;
  readonly #listener: SourceListener;
  readonly #wishes = new Map<string, { readonly followed: Followed; readonly intervals: number[] }>();
  #held: FetchedList | undefined;
  #loading: Promise<unknown> | undefined;
  #closed = false;

  constructor(host: FeedHost, device: OutlineDevice, listener: SourceListener) {
    this.#host = host;
    this.device = device;
    this.#listener = listener;
  }

  get remote(): this {
    return this;
  }

  get writable(): boolean {
    return this.#host.writable;
  }

  get isWatched(): boolean {
    return this.#host.isWatched(this.device.name);
  }

  /** Whether its tag list is the one that the outline names. An older one serves until that has come. */
  get isCurrent(): boolean {
    return this.#held?.layout === this.device.layout;
  }

  get hasList(): boolean {
    return this.#held !== undefined;
  }

  get tags(): readonly TagConfig[] {
    return this.#held?.list.tags ?? [];
  }

  indexOf(name: string): number | undefined {
    return this.#held?.list.indexes.get(name);
  }

  find(name: string): TagConfig | undefined {
    return this.tags[this.indexOf(name) ?? -1];
  }

  /** Undefined unless the tag is subscribed to, and has a sample. */
  shown(tag: TagConfig): Sample | undefined {
    const shown = this.#wishes.get(tag.name)?.followed.shown;
    return shown && sampleFor(tag, shown);
  }

  sample(index: number): Sample {
    const tag = this.tags[index];
    return (tag && this.shown(tag)) ?? badSample(Status.BadWaitingForInitialData, 'its site has not been asked yet');
  }

  isComing(index: number): boolean {
    const wish = this.#wishes.get(this.tags[index]?.name ?? '');
    return wish !== undefined && wish.followed.shown === undefined;
  }

  demand(name: string, askedMs: number): () => void {
    const { samples } = this.#host;
    const intervalMs = (this.find(name)?.scan ?? this.device.scan) === 'demand' ? askedMs : anyIntervalMs;
    const wish = this.#wishes.get(name) ?? {
      followed: samples.add(`${this.device.name}/${name}`, intervalMs, () => this.#tellOf([name])),
      intervals: [],
    };
    const { followed, intervals } = wish;
    const settle = (): void =>
      samples.setInterval(
        followed,
        intervals.reduce((a, b) => Math.min(a, b)),
      );
    this.#wishes.set(name, wish);
    intervals.push(intervalMs);
    settle();
    return () => {
      intervals.splice(intervals.indexOf(intervalMs), 1);
      if (intervals.length > 0) return settle();
      this.#wishes.delete(name);
      samples.remove(followed);
    };
  }

  /** Moves to an outline's view of the device. */
  assign(device: OutlineDevice): void {
    const isNews = device.layout !== this.device.layout;
    this.device = device;
    if (isNews) this.#listener.layout(true);
  }

  /** Resolves when the tag list is current, or is not to be had now. Callers go on in the order in which they came. */
  async load(): Promise<void> {
    if (this.#held !== undefined) this.#held.list.usedAt = performance.now();
    if (!this.isCurrent && this.#loading === undefined) this.#loading = endsWithin(this.#fetch(), listWaitMs);
    await this.#loading;
  }

  forget(): void {
    this.#hold(undefined);
  }

  close(): void {
    this.#closed = true;
    this.#held?.list.users.delete(this);
    this.#held = undefined;
  }

  async #fetch(): Promise<void> {
    const fetched = await this.#host.fetchList(this.device);
    if (fetched !== undefined && !this.#closed) this.#hold(fetched);
    // Not before those that wait have gone on, or a later write could pass them.
    setImmediate(() => {
      this.#loading = undefined;
    });
  }

  #hold(fetched: FetchedList | undefined): void {
    this.#held?.list.users.delete(this);
    this.#held = fetched;
    fetched?.list.users.add(this);
    this.#listener.layout(false);
    this.#tellOf([...this.#wishes.keys()]);
  }

  #tellOf(names: readonly string[]): void {
    this.#listener.changed(names.flatMap((name) => this.indexOf(name) ?? []));
  }
}
