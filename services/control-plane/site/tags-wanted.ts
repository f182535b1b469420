import { splitTagPath, type TagConfig } from '../../../libs/core/model/device.ts';
import { messageOf, Status } from '../../../libs/core/values/status.ts';
import { badSample, type Sample, sameValue } from '../../../libs/core/values/value.ts';
import type { StreamedSample, WantedTag } from '../../../libs/data/link/tags.ts';
import { encodeSample } from '../../../libs/data/link/tags-codec.ts';
import { retryMs } from '../../../libs/data/tag-access/subscription.ts';
import type { TagAccess, TagSubscription } from '../../../libs/data/tag-access/types.ts';

interface Entry extends WantedTag {
  latest?: { readonly sample: Sample; readonly tag: TagConfig | undefined };
  /** Set while its device cannot be followed. */
  failure?: Sample | undefined;
}

interface Device {
  readonly entries: Map<string, Entry>;
  open: TagSubscription[];
  state: 'current' | 'opening' | 'outdated';
}

/** A set of tags that changes, and the newest sample of each that has not been taken. Nothing else is kept. */
export class WantedTags {
  readonly #tags: TagAccess;
  readonly #onChange: () => void;
  readonly #entries = new Map<number, Entry>();
  readonly #devices = new Map<string, Device>();
  readonly #changed = new Set<Entry>();

  constructor(tags: TagAccess, onChange: () => void) {
    this.#tags = tags;
    this.#onChange = onChange;
  }

  get hasChanges(): boolean {
    return this.#changed.size > 0;
  }

  change(add: readonly WantedTag[], remove: readonly number[]): void {
    const touched = new Set<Device>();
    for (const handle of [...remove, ...add.map((wanted) => wanted.handle)]) {
      const entry = this.#entries.get(handle);
      if (entry === undefined) continue;
      const device = this.#deviceOf(entry.path);
      this.#entries.delete(handle);
      this.#changed.delete(entry);
      device.entries.delete(entry.path);
      touched.add(device);
    }
    for (const wanted of add) {
      const entry = { ...wanted };
      const device = this.#deviceOf(entry.path);
      this.#entries.set(entry.handle, entry);
      device.entries.set(entry.path, entry);
      touched.add(device);
    }
    for (const device of touched) void this.#reopen(device);
  }

  takeChanges(): StreamedSample[] {
    const samples = [...this.#changed].flatMap(({ handle, latest, failure }) => {
      const wire = failure ?? (latest && encodeSample(latest.sample, latest.tag));
      return wire ? [{ ...wire, handle }] : [];
    });
    this.#changed.clear();
    return samples;
  }

  close(): void {
    this.change([], [...this.#entries.keys()]);
  }

  #deviceOf(path: string): Device {
    const [name] = splitTagPath(path);
    const device = this.#devices.get(name) ?? { entries: new Map(), open: [], state: 'current' };
    this.#devices.set(name, device);
    return device;
  }

  /** The new subscriptions come before the old ones go, so that neither frames nor polling pause. */
  async #reopen(device: Device): Promise<void> {
    const busy = device.state !== 'current';
    device.state = 'outdated';
    if (busy) return;
    while (device.state === 'outdated') {
      device.state = 'opening';
      const byInterval = Map.groupBy(device.entries.values(), ({ intervalMs }) => intervalMs);
      const opened = await Promise.all([...byInterval].map((group) => this.#open(device, ...group)));
      for (const subscription of device.open) subscription.close();
      device.open = opened.flat();
    }
    device.state = 'current';
  }

  async #open(device: Device, intervalMs: number, entries: readonly Entry[]): Promise<TagSubscription[]> {
    const paths = entries.map(({ path }) => path);
    try {
      return [await this.#tags.subscribe(paths, intervalMs, (...news) => this.#deliver(device, ...news))];
    } catch (error) {
      for (const entry of entries) {
        entry.failure = badSample(Status.BadNoCommunication, messageOf(error));
        this.#changed.add(entry);
      }
      setTimeout(() => this.#reopen(device), retryMs).unref();
      return [];
    }
  }

  #deliver(device: Device, path: string, sample: Sample, tag: TagConfig | undefined): void {
    const entry = device.entries.get(path);
    if (entry === undefined) return;
    const { latest, failure } = entry;
    // Each new subscription begins with the samples that the one before it gave.
    if (failure === undefined && latest !== undefined && latest.tag === tag && isSame(latest.sample, sample)) return;
    entry.latest = { sample, tag };
    entry.failure = undefined;
    this.#changed.add(entry);
    this.#onChange();
  }
}

function isSame(a: Sample, b: Sample): boolean {
  return a.timeMs === b.timeMs && a.status === b.status && sameValue(a.value, b.value);
}
