import { isBad, Status, type StatusCode } from '../../../core/values/status.ts';
import { sameValue, type TagValue } from '../../../core/values/value.ts';
import { partBytes } from '../../../data/journal/batch.ts';
import { PartWriter, type SizedPart, type TagName, tagNameOf } from '../../../data/journal/part-writer.ts';
import { sizeOf } from '../../../data/journal/sample-codec.ts';
import type { DeviceRunner } from '../device-runner.ts';
import type { DeviceTags } from '../device-tags.ts';

/** The longest time between two restatements. Devices that began together take different times, to spread the work. */
const restateMs = 300_000;
/** How often a recorded `scan: demand` tag is polled. */
const demandMs = 1000;
/** Changes of a tag within one millisecond get one each, until they are this far ahead of the clock. */
const aheadMs = 1000;
/** A clock that gains or loses more than this at once has been set. */
const clockStepMs = 2000;

/** A recorded tag, with its last change. */
interface Track extends TagName {
  value: TagValue;
  status: StatusCode;
  /** The next change is dated later. */
  floorMs: number;
}

/** Notes every change of one device's recorded tags, as one run of the journal. */
export class JournalRecorder {
  ended = false;
  readonly #device: string;
  readonly #epoch: number;
  readonly #vouches: () => boolean;
  readonly #sinceMs = Date.now();
  #untilMs = this.#sinceMs;
  #number = 0;
  #restateAt = performance.now() + (restateMs * (1 + Math.random())) / 2;
  #runner: DeviceRunner | undefined;
  #layout: DeviceTags | undefined;
  #tracks = new Map<string, Track>();
  #byIndex: (Track | undefined)[] = [];
  #demanded = new Map<string, number>();
  #open: PartWriter | undefined;
  #closed: SizedPart[] = [];
  /** Whether the pod vouched for its values at `#checkedMs`. Asking for each change would cost as much as noting it. */
  #live = true;
  #checkedMs = 0;
  /** The clock less the monotonic one. */
  #offsetMs = this.#sinceMs - performance.now();
  /** When a clock that was set back has passed all that was recorded before. */
  #caughtUpAt = Number.POSITIVE_INFINITY;
  #began: (() => void) | undefined;

  /** `vouches` is false while the pod cannot say that it has missed nothing, as after it was frozen. */
  constructor(device: string, epoch: bigint, vouches: () => boolean) {
    this.#device = device;
    this.#epoch = Number(epoch);
    this.#vouches = vouches;
  }

  /** What waits to be taken. */
  get bytes(): number {
    return this.#closed.reduce((sum, { bytes }) => sum + bytes, this.#open?.bytes ?? 0);
  }

  /** Calls back once the device has a recorded tag, which may be never. */
  whenRecording(began: () => void): void {
    if (this.#tracks.size > 0) began();
    else this.#began = began;
  }

  /** Follows a runner in place of the one before. */
  attach(runner: DeviceRunner): void {
    this.#runner = runner;
    this.#adopt(runner);
    runner.onChange(() => {
      if (this.#runner === runner && this.#layout !== runner.layout) this.#adopt(runner);
    });
  }

  /** Makes every tag Bad until the next runner. */
  detach(status: StatusCode): void {
    const now = Date.now();
    if (this.#layout) this.#layout.tap = undefined;
    if (this.#check(now)) this.#interrupt(status, now);
    this.#runner = undefined;
  }

  end(status: StatusCode): void {
    if (this.ended) return;
    this.detach(status);
    this.ended = true;
    if (this.#number > 0 || this.#open !== undefined) this.#close({ last: true });
  }

  /** After parts were lost, or may have been. */
  restateSoon(): void {
    this.#restateAt = 0;
  }

  /** Call it each second. */
  tick(): void {
    if (this.#runner === undefined || !this.#advance()) return;
    this.#runner.setDemand('history', this.#demanded);
    const at = performance.now();
    if (at >= Math.min(this.#restateAt, this.#caughtUpAt)) this.#restate();
    if (at >= this.#caughtUpAt) this.#caughtUpAt = Number.POSITIVE_INFINITY;
  }

  /** What has changed since the last call. With nothing, one empty part, which says that the values still hold. */
  take(): SizedPart[] {
    const saysNothing = this.#closed.length === 0 && this.#tracks.size > 0 && !this.ended;
    if (this.#open !== undefined || saysNothing) this.#close();
    return this.#closed.splice(0);
  }

  /** Vouches for the time up to now, if the pod does. */
  #advance(): boolean {
    const now = Date.now();
    if (!this.#check(now)) return false;
    this.#untilMs = Math.max(this.#untilMs, now);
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
    if (wasLive && (isSet || !this.#live)) this.#interrupt(Status.BadNoCommunication, this.#untilMs + 1);
    if (isSet) this.#followClock(now);
    if (this.#live && (isSet || !wasLive)) this.#recordTable(now);
    return this.#live;
  }

  #followClock(now: number): void {
    const backMs = this.#untilMs - now;
    // What was recorded before the step would overrule what is recorded now, until a restatement follows them both.
    if (backMs > 0) this.#caughtUpAt = Math.min(this.#caughtUpAt, performance.now() + backMs + aheadMs);
    this.#untilMs = now;
    for (const track of this.#tracks.values()) track.floorMs = now - 1;
  }

  #adopt(runner: DeviceRunner): void {
    const { layout, tags, device } = runner;
    const before = this.#tracks;
    if (this.#layout) this.#layout.tap = undefined;
    this.#layout = layout;
    if (before.size === 0 && !tags.some(({ history }) => history)) return;
    const now = Date.now();
    this.#tracks = new Map();
    this.#demanded = new Map();
    this.#byIndex = tags.map(({ name, history, scan = device.scan }) => {
      if (!history) return undefined;
      const { nameBytes } = tagNameOf(name);
      const status = Status.BadWaitingForInitialData;
      const track = before.get(name) ?? { name, nameBytes, value: null, status, floorMs: now - 1 };
      this.#tracks.set(name, track);
      if (scan === 'demand') this.#demanded.set(name, demandMs);
      return track;
    });
    if (this.#check(now)) this.#recordTable(now);
    for (const [name, track] of before) if (!this.#tracks.has(name)) this.#record(track, null, Status.BadNoData, now);
    if (this.#tracks.size === 0) return;
    layout.tap = (index, value, status, timeMs, polled) => this.#observe(index, value, status, timeMs, polled);
    this.#began?.();
    this.#began = undefined;
  }

  #observe(index: number, value: TagValue, status: StatusCode, timeMs: number, polled: boolean): void {
    const track = this.#byIndex[index];
    if (track === undefined) return;
    const now = polled ? timeMs : Date.now();
    if (now === this.#checkedMs ? this.#live : this.#check(now))
      this.#record(track, value, status, now, polled ? undefined : timeMs);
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
    const behindMs = track.floorMs - now;
    const timeMs = behindMs < 0 || behindMs > clockStepMs ? now : track.floorMs + Number(behindMs < aheadMs);
    track.value = value;
    track.status = status;
    track.floorMs = timeMs;
    if (timeMs > this.#untilMs) this.#untilMs = timeMs;
    this.#open ??= new PartWriter();
    this.#open.add(track, value, status, timeMs, sourceMs === undefined ? 0 : timeMs - Math.floor(sourceMs) || 0);
    if (this.#open.bytes >= partBytes) this.#close();
  }

  #restate(): void {
    this.#restateAt = performance.now() + (restateMs * (1 + Math.random())) / 2;
    if (this.#open !== undefined) this.#close();
    for (const track of this.#tracks.values()) {
      if (track.status === Status.BadWaitingForInitialData) continue;
      // A change that was dated before a restatement would be overruled by it.
      track.floorMs = this.#untilMs;
      this.#open ??= new PartWriter();
      this.#open.add(track, track.value, track.status, track.floorMs, 0);
      if (this.#open.bytes >= partBytes) this.#close({ restated: true });
    }
    if (this.#open !== undefined) this.#close({ restated: true });
  }

  #close(flags?: { last: true } | { restated: true }): void {
    const run = { device: this.#device, epoch: this.#epoch, sinceMs: this.#sinceMs };
    const header = { ...run, number: ++this.#number, untilMs: this.#untilMs, ...flags };
    this.#closed.push((this.#open ?? new PartWriter()).finish(header));
    this.#open = undefined;
  }
}
