import { setTimeout as sleep } from 'node:timers/promises';
import { takeTurn } from '../../core/helpers/turns.ts';
import type { TagConfig } from '../../core/model/device.ts';
import { Status } from '../../core/values/status.ts';
import { badSample, type Sample } from '../../core/values/value.ts';
import { byDevice } from './by-device.ts';
import type { Catalog } from './catalog.ts';
import type { Feed } from './feed.ts';
import { Layout } from './layout.ts';
import type { FeedListener, TagSubscription } from './types.ts';

export type Deliver = (path: string, sample: Sample, tag: TagConfig | undefined) => void;
/** The paths that are wanted of a device with this layout, by tag name. */
type Select = (layout: Layout) => ReadonlyMap<string, string>;

/** How long the first samples wait for a snapshot, so that they are values and not "not read yet". */
const firstSnapshotMs = 2000;
/** After a new device's tags could not be loaded. */
export const retryMs = 1000;
const devicesPerTurn = 1000;

export async function subscribe(
  catalog: Catalog,
  paths: readonly string[],
  intervalMs: number,
  deliver: Deliver,
): Promise<TagSubscription> {
  const parts: DeviceSubscription[] = [];
  for (const [device, wanted] of byDevice(paths)) {
    const names = new Map(wanted.map(({ name, at }) => [name, paths[at] ?? '']));
    if (parts.push(new DeviceSubscription(device, () => names, deliver)) % devicesPerTurn === 0) await takeTurn();
  }
  // A feed costs kilobytes, and a list of tags that lacks its devices' names would open one for each tag.
  const absent = new Set(parts.filter(({ device }) => catalog.device(device) === undefined));
  let closed = false;
  const close = (): void => {
    closed = true;
    catalog.onGeneration.delete(openArrived);
    for (const part of parts) part.close(catalog);
  };

  function openArrived(): void {
    for (const part of absent) {
      if (closed || catalog.device(part.device) === undefined) continue;
      absent.delete(part);
      part.open(catalog, intervalMs).then(
        () => (closed ? part.close(catalog) : part.start()),
        () => {
          absent.add(part);
          setTimeout(openArrived, retryMs).unref();
        },
      );
    }
  }

  const present = parts.filter((part) => !absent.has(part));
  const opened = await Promise.allSettled(present.map((part) => part.open(catalog, intervalMs)));
  for (const result of opened) {
    if (result.status === 'fulfilled') continue;
    close();
    throw result.reason;
  }
  for (const [at, part] of parts.entries()) {
    part.start();
    if ((at + 1) % devicesPerTurn === 0) await takeTurn();
  }
  if (absent.size > 0) catalog.onGeneration.add(openArrived);
  openArrived();
  return { close };
}

/** The paths of one subscription that lie in one device. */
export class DeviceSubscription implements FeedListener {
  readonly device: string;
  readonly #select: Select;
  readonly #deliver: Deliver;
  #feed: Feed | undefined;
  /** Undefined until the first samples have been delivered. */
  #byIndex: Map<number, string> | undefined;
  #demands: (() => void)[] = [];
  #intervalMs = 0;

  constructor(device: string, select: Select, deliver: Deliver) {
    this.device = device;
    this.#select = select;
    this.#deliver = deliver;
  }

  async open(catalog: Catalog, intervalMs: number): Promise<void> {
    this.#intervalMs = intervalMs;
    this.#feed = await catalog.join(this.device, this);
    await Promise.race([this.#feed.follower?.settled, sleep(firstSnapshotMs, undefined, { ref: false })]);
  }

  start(): void {
    this.#bind();
    this.changed([...(this.#byIndex?.keys() ?? [])]);
  }

  layout(): void {
    if (this.#byIndex !== undefined) this.#bind(new Set(this.#byIndex.values()));
  }

  changed(indexes: readonly number[]): void {
    const table = this.#feed?.table;
    for (const index of indexes) {
      const path = this.#byIndex?.get(index);
      if (path !== undefined && table) this.#deliver(path, table.samples.sample(index), table.layout.tags[index]);
    }
  }

  close(catalog: Catalog): void {
    this.#byIndex = undefined;
    for (const end of this.#demands) end();
    catalog.leave(this.device, this);
  }

  /** Looks every path up again. Those that are not there are delivered as unknown: all at first, and later those of `present`. */
  #bind(present?: Set<string>): void {
    const feed = this.#feed;
    const layout = feed?.table.layout ?? Layout.empty;
    for (const end of this.#demands) end();
    this.#demands = [];
    this.#byIndex = new Map();
    const wanted = this.#select(layout);
    const missing = present ?? new Set(wanted.values());
    for (const [name, path] of wanted) {
      const index = layout.indexOf(name);
      if (index === undefined) continue;
      missing.delete(path);
      this.#byIndex.set(index, path);
      if (feed?.isOnDemand(name)) this.#demands.push(feed.demands.add(name, this.#intervalMs));
    }
    for (const path of missing) this.#deliver(path, badSample(Status.BadConfigurationError, 'no such tag'), undefined);
  }
}
