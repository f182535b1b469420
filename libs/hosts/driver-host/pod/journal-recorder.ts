import type { Scan } from '../../../core/model/device.ts';
import { isBad, Status, type StatusCode } from '../../../core/values/status.ts';
import { sameValue, type TagValue } from '../../../core/values/value.ts';
import { marks, partBytes } from '../../../data/journal/batch.ts';
import type { SizedPart } from '../../../data/journal/part-writer.ts';
import { sizeOf } from '../../../data/journal/sample-codec.ts';
import type { DeviceRunner } from '../device-runner.ts';
import type { DeviceTags } from '../device-tags.ts';
import { JournalRun } from './journal-run.ts';
import { aheadMs, clockStepMs, date, markOf, newTrack, type Track } from './journal-track.ts';

/** The longest time between two restatements. Devices that began together take different times, to spread the work. */
const restateMs = 300_000;
/** The shortest, when consumers ask for them. */
const askedRestateMs = 5000;
/** For how many seconds the changes of a scan wait for its end. */
const mostHeldTicks = 3;
/** How often a journalled `scan: demand` tag is polled. */
const demandMs = 1000;

/** Notes every change of one device's journalled tags, as one run of the journal. */
export class JournalRecorder {
  ended = false;
  /** Called when a scan has changed a tag that subscribers wait for. */
  onUrgent: (() => void) | undefined;
  readonly #run: JournalRun;
  readonly #vouches: () => boolean;
  #restatedAt = Number.NEGATIVE_INFINITY;
  #restateAt = performance.now() + (restateMs * (1 + Math.random())) / 2;
  #runner: DeviceRunner | undefined;
  #layout: DeviceTags | undefined;
  #tracks = new Map<string, Track>();
  #byIndex: (Track | undefined)[] = [];
  #demanded = new Map<string, number>();
  /** A tag of each interval that has had a reading since the last whole scan. */
  readonly #scanning = new Map<Scan, number>();
  #lastScan: Scan | undefined;
  /** The ticks that have found a scan under way since then. */
  #heldTicks = 0;
  #isUrgent = false;
  /** Whether the pod vouched for its values at `#checkedMs`. Asking for each change would cost as much as noting it. */
  #live = true;
  #checkedMs = 0;
  /** The clock less the monotonic one. */
  #offsetMs = Date.now() - performance.now();
  /** When a clock that was set back has passed all that was recorded before. */
  #caughtUpAt = Number.POSITIVE_INFINITY;
  #began: (() => void) | undefined;

  /** `vouches` is false while the pod cannot say that it has missed nothing, as after it was frozen. */
  constructor(device: string, epoch: bigint, vouches: () => boolean) {
    this.#run = new JournalRun(device, epoch);
    this.#vouches = vouches;
  }

  get device(): string {
    return this.#run.device;
  }

  /** What waits to be taken. */
  get bytes(): number {
    return this.#run.bytes;
  }

  /** Calls back once the device has a journalled tag, which may be never. */
  whenRecording(began: () => void): void {
    if (this.#tracks.size > 0) began();
    else this.#began = began;
  }

  /** Follows a runner in place of the one before. */
  attach(runner: DeviceRunner): void {
    this.#runner = runner;
    this.#adopt(runner);
    runner.onChange(() => {
      if (this.#runner !== runner) return;
      if (this.#layout !== runner.layout) this.#adopt(runner);
      this.#endScan();
    });
  }

  /** Makes every tag Bad until the next runner. */
  detach(status: StatusCode): void {
    const now = Date.now();
    if (this.#layout) this.#layout.tap = undefined;
    if (this.#check(now)) this.#interrupt(status, now);
    this.#runner = undefined;
    this.#endScan();
  }

  end(status: StatusCode): void {
    if (this.ended) return;
    this.detach(status);
    this.ended = true;
    this.#run.end();
  }

  /** After parts were lost, or may have been. */
  restateSoon(): void {
    this.#restateAt = 0;
  }

  /** A consumer has asked. */
  restateWhenRested(): void {
    this.#restateAt = Math.min(this.#restateAt, this.#restatedAt + askedRestateMs);
  }

  /** Call it each second. */
  tick(): void {
    if (this.#runner === undefined || !this.#advance()) return;
    this.#runner.setDemand('history', this.#demanded);
    if (this.#isMidScan()) this.#heldTicks++;
    if (this.#isMidScan()) return;
    this.#endScan();
    this.#restateIfDue();
  }

  /** The parts that `onUrgent` told of. */
  takeUrgent(): SizedPart[] {
    return this.#run.take();
  }

  /** What has changed since the last call. With nothing, one empty part, which says that the values still hold. */
  take(): SizedPart[] {
    if (this.ended || this.#tracks.size === 0) this.#run.close();
    else if (!this.#isMidScan()) this.#run.vouch();
    return this.#run.take();
  }

  #restateIfDue(): void {
    if (this.#runner === undefined || !this.#live) return;
    const at = performance.now();
    if (at >= Math.min(this.#restateAt, this.#caughtUpAt)) this.#restate();
    if (at >= this.#caughtUpAt) this.#caughtUpAt = Number.POSITIVE_INFINITY;
  }

  /** Vouches for the time up to now, if the pod does. */
  #advance(): boolean {
    const now = Date.now();
    if (!this.#check(now)) return false;
    this.#run.untilMs = Math.max(this.#run.untilMs, now);
    return true;
  }

  /**
   * A pod that stops vouching speaks only for the time before. So does one whose clock is set: its further changes
   * have other dates, and the last value before them would be drawn as steady.
   */
  #check(now: number): boolean {
    const [wasLive, offsetMs] = [this.#live, now - performance.now()];
    const isSet = Math.abs(offsetMs - this.#offsetMs) > clockStepMs;
    this.#live = this.#vouches();
    this.#checkedMs = now;
    this.#offsetMs = offsetMs;
    if (wasLive && (isSet || !this.#live)) this.#interrupt(Status.BadNoCommunication, this.#run.untilMs + 1);
    if (isSet) this.#followClock(now);
    if (this.#live && (isSet || !wasLive)) this.#recordTable(now);
    return this.#live;
  }

  #followClock(now: number): void {
    const backMs = this.#run.untilMs - now;
    // What was recorded before the step would overrule what is recorded now, until a restatement follows them both.
    if (backMs > 0) this.#caughtUpAt = Math.min(this.#caughtUpAt, performance.now() + backMs + aheadMs);
    this.#run.untilMs = now;
    for (const track of this.#tracks.values()) track.floorMs = now - 1;
  }

  #adopt(runner: DeviceRunner): void {
    const { layout, tags, device } = runner;
    const before = this.#tracks;
    if (this.#layout) this.#layout.tap = undefined;
    this.#layout = layout;
    if (before.size === 0 && layout.sinkNeeds === undefined && !tags.some(({ history }) => history)) return;
    const now = Date.now();
    this.#tracks = new Map();
    this.#demanded = new Map();
    this.#scanning.clear();
    this.#byIndex = tags.map(({ name, history = false, scan = device.scan }, index) => {
      const need = layout.sinkNeeds?.[index];
      if (!history && need === undefined) return undefined;
      const track = before.get(name) ?? newTrack(name, history, now);
      track.isPrompt = need === 'prompt';
      track.scan = scan;
      this.#tracks.set(name, track);
      if (scan === 'demand') this.#demanded.set(name, demandMs);
      return track;
    });
    const isLive = this.#check(now);
    // In this order, history gets a change that came with the new list once, or not at all.
    for (const [index, track] of this.#byIndex.entries())
      if (track && !tags[index]?.history) this.#setHistory(track, false, now);
    if (isLive) this.#recordTable(now);
    for (const [index, track] of this.#byIndex.entries())
      if (track && tags[index]?.history) this.#setHistory(track, true, now);
    for (const [name, track] of before) {
      if (this.#tracks.has(name)) continue;
      this.#isUrgent ||= track.isPrompt;
      this.#run.add(track, null, Status.BadNoData, date(track, now), 0, track.mark | marks.ended);
    }
    this.#run.unrecorded = !tags.some(({ history }) => history);
    if (this.#tracks.size === 0) return;
    layout.tap = (index, value, status, timeMs, polled) => this.#observe(index, value, status, timeMs, polled);
    this.#began?.();
    this.#began = undefined;
  }

  /** History begins or ends for a tag that a sink keeps in the journal. */
  #setHistory(track: Track, history: boolean, now: number): void {
    if (track.mark === markOf(history)) return;
    track.mark = markOf(history);
    if (history && track.status === Status.BadWaitingForInitialData) return;
    const [value, status] = history ? [track.value, track.status] : [null, Status.BadNoData];
    this.#run.add(track, value, status, date(track, now), 0, marks.notForSinks);
  }

  #observe(index: number, value: TagValue, status: StatusCode, timeMs: number, polled: boolean): void {
    const track = this.#byIndex[index];
    if (track === undefined) return;
    const now = polled ? timeMs : Date.now();
    if (now === this.#checkedMs ? this.#live : this.#check(now))
      this.#record(track, value, status, now, polled ? undefined : timeMs);
    if (track.scan !== this.#lastScan) this.#scanning.set(track.scan, index);
    this.#lastScan = track.scan;
  }

  /** A sink gets a scan whole. But a slow one is cut, or consumers would take the pod for dead. */
  #isMidScan(): boolean {
    const runner = this.#runner;
    if (runner?.layout.sinkNeeds === undefined || this.#heldTicks > mostHeldTicks) return false;
    return [...this.#scanning.values()].some((index) => runner.isScanning(index));
  }

  /** Called when the runner has something to tell. That is also during a scan, after a client's read for instance. */
  #endScan(): void {
    if (this.#isMidScan()) return;
    this.#scanning.clear();
    this.#lastScan = undefined;
    if (this.#layout?.sinkNeeds) this.#run.endScan();
    if (this.#heldTicks > 0) {
      // Every tick may fall into a scan, so this is where a steady device says that its values still hold.
      this.#run.vouch();
      this.#restateIfDue();
    }
    this.#heldTicks = 0;
    if (!this.#isUrgent) return;
    this.#isUrgent = false;
    this.#run.close();
    this.onUrgent?.();
  }

  /** For values that were not followed up to now, so their own times would vouch for too much. */
  #recordTable(now: number): void {
    const table = this.#runner?.layout.table;
    for (const [index, track] of this.#byIndex.entries()) {
      if (track === undefined || table === undefined) continue;
      const { value, status } = table.sample(index);
      this.#record(track, value, status, now);
    }
  }

  #interrupt(status: StatusCode, timeMs: number): void {
    for (const track of this.#tracks.values()) this.#record(track, null, status, timeMs);
  }

  #record(track: Track, given: TagValue, givenStatus: StatusCode, now: number, sourceMs?: number): void {
    const fits = typeof given === 'number' || sizeOf(given) <= partBytes;
    const value = fits ? given : null;
    const status = fits ? givenStatus : Status.BadEncodingLimitsExceeded;
    if (track.status === status && sameValue(track.value, value)) return;
    if (status === Status.BadWaitingForInitialData && isBad(track.status)) return;
    const timeMs = date(track, now);
    track.value = value;
    track.status = status;
    if (track.isPrompt) this.#isUrgent = true;
    const lagMs = sourceMs === undefined ? 0 : timeMs - Math.floor(sourceMs) || 0;
    this.#run.add(track, value, status, timeMs, lagMs, track.mark);
  }

  #restate(): void {
    const { untilMs } = this.#run;
    this.#restateAt = performance.now() + (restateMs * (1 + Math.random())) / 2;
    this.#restatedAt = performance.now();
    this.#run.restate(() => {
      for (const track of this.#tracks.values()) {
        if (track.status === Status.BadWaitingForInitialData) continue;
        // A change that was dated before a restatement would be overruled by it.
        track.floorMs = untilMs;
        this.#run.add(track, track.value, track.status, untilMs, 0, track.mark);
      }
    });
  }
}
