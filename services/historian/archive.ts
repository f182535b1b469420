import { takeTurn } from '../../libs/core/helpers/turns.ts';
import { splitTagPath } from '../../libs/core/model/device.ts';
import { isBad, Status, type StatusCode } from '../../libs/core/values/status.ts';
import type { Sample, TagValue } from '../../libs/core/values/value.ts';
import type { Coverage } from '../../libs/data/journal/consumer.ts';
import type { Delivery, Entry, Gap, LateChanges } from '../../libs/data/journal/delivery.ts';
import { dayMs } from '../../libs/platform/bus/layout.ts';
import { Gathered } from './gathered.ts';
import { earliestMs, firstOf, isGap, isSame, latestMs, merge, type Series, walk } from './series.ts';
import { SlowClock, SourceTimes } from './source-time.ts';
import { type Changes, erased, type HistoryStore } from './store.ts';

/** A tag that has a history. */
interface Tag {
  readonly path: string;
  gathered: Gathered | undefined;
  /** Present while its changes come with source times. */
  sourceTimes: SourceTimes | undefined;
  /** Present once one has. */
  slowClock: SlowClock | undefined;
}

/**
 * The stored history, with the samples that are gathered in memory for the next write. Those are safe in the journal,
 * whose cursor is stored with them. A gap becomes a Bad sample in each tag of its device.
 */
export class Archive {
  readonly store: HistoryStore;
  /** What the gathered samples take in memory, about. */
  gatheredBytes = 0;
  /** Retention would at once delete a sample that is dated further back. */
  maxLateMs: number = 30 * dayMs;
  readonly #coverage: (device: string) => Coverage | undefined;
  /** By device and name. */
  readonly #tags = new Map<string, Map<string, Tag>>();
  /** By device, where a gap begins that late changes are filling. It is not put into each tag at each step. */
  readonly #shrinking = new Map<string, number>();
  /** By device, when a pod took it from a lost one, whose spool may yet put samples anywhere before that. */
  readonly #takenOverMs = new Map<string, number>();

  constructor(store: HistoryStore, coverage: (device: string) => Coverage | undefined) {
    this.store = store;
    this.#coverage = coverage;
    for (const path of store.paths()) {
      const [device, name] = splitTagPath(path);
      this.#tag(this.#tagsOf(device), device, name);
    }
  }

  series(path: string): Series {
    const [device, name] = splitTagPath(path);
    const tag = this.#tags.get(device)?.get(name);
    if (tag === undefined) return { from: () => [] };
    const { untilMs, silent = false } = this.#coverage(device) ?? {};
    // A silence is not stored until another pod has the device, since this one's changes may only be held up.
    const endings = [this.#shrinking.get(device), silent && untilMs !== undefined ? untilMs + 1 : undefined]
      .filter((timeMs): timeMs is number => timeMs !== undefined && this.#holdsValue(tag, timeMs))
      .map((timeMs) => ({ value: null, status: Status.BadNoCommunication, timeMs }));
    return {
      from: (timeMs, backward) => {
        const samples = this.#read(tag, timeMs, backward);
        return endings.length === 0 ? samples : merge(samples, walk(endings, timeMs, backward), backward);
      },
      knownUntilMs: silent ? undefined : untilMs,
    };
  }

  /** Gives the number of changes taken. */
  async take(delivery: Delivery): Promise<number> {
    if (delivery.kind === 'changes') return this.#add(delivery);
    if (delivery.kind === 'late') return this.#fill(delivery);
    if (delivery.reason === 'owner lost') this.#takenOverMs.set(delivery.device, delivery.toMs);
    const status = delivery.reason === 'dropped' ? Status.BadDataLost : Status.BadNoCommunication;
    await this.#interrupt(delivery.device, delivery.fromMs, status);
    return 0;
  }

  /** Stores what is gathered. After a failure it is still here. Must not overlap with `take`. */
  async flush(notes: Changes['notes']): Promise<void> {
    for (const device of this.#shrinking.keys()) await this.#settle(device);
    await this.store.write({ samples: this.#gathered(), notes });
    for (const tags of this.#tags.values()) for (const tag of tags.values()) tag.gathered = undefined;
    this.gatheredBytes = 0;
  }

  *#gathered(): NonNullable<Changes['samples']> {
    for (const tags of this.#tags.values()) {
      for (const { path, gathered } of tags.values()) if (gathered) yield [path, gathered.content];
    }
  }

  async #add({ kind, device, entries, restated }: Exclude<Delivery, Gap>): Promise<number> {
    const tags = this.#tagsOf(device);
    let added = 0;
    for (const entry of entries) {
      const tag = this.#tag(tags, device, entry.tag);
      const { value, status, sourceMs, receivedMs } = entry;
      if (restated) {
        await takeTurn();
        if (isSame(this.#at(tag, receivedMs), entry)) continue;
        tag.sourceTimes = undefined;
      }
      if (sourceMs === receivedMs && tag.sourceTimes === undefined) this.#gather(tag, value, status, receivedMs);
      else {
        if (tag.sourceTimes === undefined || kind === 'late') await takeTurn();
        this.#addBySource(tag, entry, kind === 'late');
      }
      added++;
    }
    return added;
  }

  #addBySource(tag: Tag, entry: Entry, isLate: boolean): void {
    let times = tag.sourceTimes;
    if (isLate) {
      // For a late entry, the history ends where it was received. The successor may have brought the same change.
      const held = this.#at(tag, entry.receivedMs);
      if (held?.timeMs === entry.sourceMs && isSame(held, entry)) return;
      times = new SourceTimes(held?.timeMs ?? earliestMs);
    } else if (times === undefined) {
      const takenOverMs = this.#takenOverMs.get(entry.device) ?? earliestMs;
      times = new SourceTimes(Math.max(this.#at(tag, latestMs)?.timeMs ?? earliestMs, takenOverMs - 1));
      tag.sourceTimes = times;
    }
    const timeline = {
      at: (timeMs: number): Sample | undefined => this.#at(tag, timeMs),
      after: (timeMs: number): Sample | undefined => firstOf(this.#read(tag, timeMs + 1, false)),
      put: (value: TagValue, status: StatusCode, timeMs: number): void => this.#gather(tag, value, status, timeMs),
    };
    if (!isLate) {
      tag.slowClock ??= new SlowClock(timeline.at(latestMs));
      tag.slowClock.follow(entry, timeline, this.maxLateMs);
    }
    times.store(entry, timeline, this.maxLateMs);
  }

  /** Moves the start of a gap behind the changes that a former owner has brought for it. */
  async #fill(late: LateChanges): Promise<number> {
    const { device, fillsFromMs, gapFromMs } = late;
    if (fillsFromMs === undefined || fillsFromMs !== this.#shrinking.get(device)) {
      await this.#settle(device);
      if (fillsFromMs !== undefined) await this.#eraseGap(device, fillsFromMs);
    }
    this.#shrinking.set(device, gapFromMs);
    return this.#add(late);
  }

  async #settle(device: string): Promise<void> {
    const timeMs = this.#shrinking.get(device);
    if (timeMs !== undefined) await this.#interrupt(device, timeMs, Status.BadNoCommunication);
    this.#shrinking.delete(device);
  }

  async #eraseGap(device: string, timeMs: number): Promise<void> {
    // Meanwhile, reads find the gap where it was.
    this.#shrinking.set(device, timeMs);
    for (const tag of this.#tagsOf(device).values()) {
      await takeTurn();
      const held = this.#at(tag, timeMs);
      if (held?.timeMs === timeMs && isGap(held.status)) this.#gather(tag, null, erased, timeMs);
    }
  }

  async #interrupt(device: string, timeMs: number, status: StatusCode): Promise<void> {
    for (const tag of this.#tagsOf(device).values()) {
      await takeTurn();
      if (!this.#holdsValue(tag, timeMs)) continue;
      // Changes of one millisecond may have been spread over the gap's start.
      let freeMs = timeMs;
      while (this.#at(tag, freeMs)?.timeMs === freeMs) freeMs++;
      this.#gather(tag, null, status, freeMs);
      tag.sourceTimes = undefined;
      tag.slowClock?.interrupt(freeMs);
    }
  }

  #holdsValue(tag: Tag, timeMs: number): boolean {
    const held = this.#at(tag, timeMs);
    return held !== undefined && !isBad(held.status);
  }

  #gather(tag: Tag, value: TagValue, status: StatusCode, timeMs: number): void {
    tag.gathered ??= new Gathered();
    this.gatheredBytes += tag.gathered.add(value, status, timeMs);
  }

  #tagsOf(device: string): Map<string, Tag> {
    const tags = this.#tags.get(device) ?? new Map<string, Tag>();
    this.#tags.set(device, tags);
    return tags;
  }

  #tag(tags: Map<string, Tag>, device: string, name: string): Tag {
    let tag = tags.get(name);
    if (tag === undefined) {
      tag = { path: `${device}/${name}`, gathered: undefined, sourceTimes: undefined, slowClock: undefined };
      tags.set(name, tag);
    }
    return tag;
  }

  #at(tag: Tag, timeMs: number): Sample | undefined {
    return firstOf(this.#read(tag, timeMs, true));
  }

  #read({ path, gathered }: Tag, timeMs: number, backward: boolean): Iterable<Sample> {
    const stored = this.store.samples(path, timeMs, backward);
    if (gathered === undefined) return stored;
    return withoutErased(merge(stored, walk(gathered.samples, timeMs, backward), backward));
  }
}

function* withoutErased(samples: Iterable<Sample>): Generator<Sample> {
  for (const sample of samples) if (sample.status !== erased) yield sample;
}
