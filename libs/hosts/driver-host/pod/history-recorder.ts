import { isBad, Status, type StatusCode } from '../../../core/values/status.ts';
import { badSample, type Sample, sameValue } from '../../../core/values/value.ts';
import type { Part } from '../../../data/journal/batch.ts';
import { sizeOf } from '../../../data/journal/sample-codec.ts';
import type { DeviceRunner } from '../device-runner.ts';
import type { DeviceTags } from '../device-tags.ts';

/** The size of a part, and of the largest value, so that a batch always fits a NATS message. */
export const partBytes = 2 ** 18;
const restateMs = 300_000;
/** How often a recorded `scan: demand` tag is polled. */
const demandMs = 1000;
/** A clock that went back by more than this is followed. Within it, a tag's times are kept rising. */
const clockStepMs = 1000;

export interface SizedPart {
  readonly part: Part;
  readonly bytes: number;
}

interface Track {
  readonly name: string;
  last: Sample | undefined;
  /** The next sample is later than this. */
  floorMs: number;
}

/** Notes the changes of one device's recorded tags under one claim. In a scan it only adds to a list. */
export class HistoryRecorder {
  readonly #device: string;
  readonly #epoch: number;
  readonly #mayAct: () => boolean;
  readonly #sinceMs = Date.now();
  #untilMs = this.#sinceMs;
  #number = 0;
  #restateAt = performance.now() + restateMs;
  #runner: DeviceRunner | undefined;
  #layout: DeviceTags | undefined;
  #tracks = new Map<string, Track>();
  #byIndex: (Track | undefined)[] = [];
  #demanded = new Map<string, number>();
  #tags: string[] = [];
  #samples: Sample[] = [];
  ended = false;

  constructor(device: string, epoch: bigint, mayAct: () => boolean) {
    this.#device = device;
    this.#epoch = Number(epoch);
    this.#mayAct = mayAct;
  }

  /** Follows a runner in place of the one before. */
  attach(runner: DeviceRunner): void {
    this.#runner = runner;
    runner.onChange((indexes) => {
      if (this.#runner !== runner || !this.#mayAct()) return;
      const now = Date.now();
      if (this.#layout !== runner.layout) this.#adopt(runner, now);
      else if (this.#tracks.size > 0) for (const index of indexes) this.#observe(runner, index, now);
    });
  }

  /** Makes every tag Bad until the next runner. A pod that has lost its lease speaks only for the time before. */
  detach(status: StatusCode): void {
    this.#runner = undefined;
    const timeMs = this.#mayAct() ? Date.now() : this.#untilMs + 1;
    for (const track of this.#tracks.values()) this.#record(track, badSample(status, undefined, timeMs), timeMs);
  }

  end(status: StatusCode): void {
    this.detach(status);
    this.ended = true;
  }

  /** After parts were lost. */
  restateSoon(): void {
    this.#restateAt = 0;
  }

  /** What has changed since the last call. With nothing, one empty part, which says that the values still hold. */
  take(): SizedPart[] {
    if (this.#tracks.size === 0 && this.#samples.length === 0) return [];
    const current = this.#runner !== undefined && this.#mayAct();
    const now = Date.now();
    const wentBack = current && now < this.#untilMs - clockStepMs;
    // What was recorded before the step would overrule what is recorded now, until a restatement follows them both.
    if (wentBack) this.#restateAt = Math.min(this.#restateAt, performance.now() + this.#untilMs - now + clockStepMs);
    if (wentBack || (current && now > this.#untilMs)) this.#untilMs = now;
    if (current) this.#runner?.setDemand('history', this.#demanded);
    const parts = this.#split(this.#tags, this.#samples, false);
    [this.#tags, this.#samples] = [[], []];
    if (!current || performance.now() < this.#restateAt) return parts;
    this.#restateAt = performance.now() + restateMs;
    // A change that was dated before a restatement would be overruled by it.
    for (const track of this.#tracks.values()) track.floorMs = Math.max(track.floorMs, this.#untilMs);
    const held = [...this.#tracks.values()].flatMap(({ name, last }) => (last ? [{ name, last }] : []));
    const samples = held.map(({ last }) => ({ ...last, timeMs: Math.max(last.timeMs, this.#untilMs) }));
    const names = held.map(({ name }) => name);
    return parts.concat(this.#split(names, samples, true));
  }

  #adopt(runner: DeviceRunner, now: number): void {
    const before = this.#tracks;
    const floorMs = (this.#layout ? now : this.#sinceMs) - 1;
    this.#layout = runner.layout;
    this.#tracks = new Map();
    this.#demanded = new Map();
    this.#byIndex = runner.tags.map(({ name, history, scan = runner.device.scan }) => {
      if (!history) return undefined;
      const track = before.get(name) ?? { name, last: undefined, floorMs };
      this.#tracks.set(name, track);
      if (scan === 'demand') this.#demanded.set(name, demandMs);
      return track;
    });
    for (const [name, track] of before) {
      if (!this.#tracks.has(name)) this.#record(track, badSample(Status.BadNoData, undefined, now), now);
    }
    for (const index of this.#byIndex.keys()) this.#observe(runner, index, now);
  }

  #observe(runner: DeviceRunner, index: number, now: number): void {
    const track = this.#byIndex[index];
    if (track !== undefined) this.#record(track, runner.sample(index), now);
  }

  #record(track: Track, sample: Sample, now: number): void {
    const fits = sizeOf(sample.value) <= partBytes;
    const [value, status] = fits ? [sample.value, sample.status] : [null, Status.BadEncodingLimitsExceeded];
    const { last, floorMs } = track;
    if (last?.status === status && sameValue(last.value, value)) return;
    if (status === Status.BadWaitingForInitialData && (last === undefined || isBad(last.status))) return;
    // An upstream server's time may be from before an outage, or by a wrong clock. Then the change is dated here.
    let timeMs = Math.floor(sample.timeMs);
    if (!(timeMs > floorMs && timeMs <= now)) timeMs = now < floorMs - clockStepMs ? now : Math.max(now, floorMs + 1);
    track.last = { value, status, timeMs };
    track.floorMs = timeMs;
    this.#untilMs = Math.max(this.#untilMs, timeMs);
    this.#tags.push(track.name);
    this.#samples.push(track.last);
  }

  #split(tags: readonly string[], samples: readonly Sample[], restated: boolean): SizedPart[] {
    const device = this.#device;
    const epoch = this.#epoch;
    const sinceMs = this.#sinceMs;
    const untilMs = this.#untilMs;
    const parts: SizedPart[] = [];
    let end = 0;
    do {
      const start = end;
      let bytes = 100 + device.length;
      for (; end < samples.length && bytes < partBytes; end++) {
        bytes += sizeOf(samples[end]?.value ?? null) + (tags[end]?.length ?? 0);
      }
      const flags = { ...(restated && { restated }), ...(this.ended && end === samples.length && { last: true }) };
      const content = { tags: tags.slice(start, end), samples: samples.slice(start, end) };
      parts.push({ part: { device, epoch, sinceMs, untilMs, number: ++this.#number, ...flags, ...content }, bytes });
    } while (end < samples.length);
    return parts;
  }
}
