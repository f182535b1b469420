// Where a change with an upstream server's source time goes in a tag's history.
import { isBad, Status, type StatusCode } from '../../libs/core/values/status.ts';
import type { Sample, TagValue } from '../../libs/core/values/value.ts';
import type { Entry } from '../../libs/data/journal/delivery.ts';
import { isGap, isSame } from './series.ts';

/** Changes with one source time are stored a millisecond apart, for this long. After that, the source's clock is stuck. */
const tieMs = 1000;

export interface Timeline {
  /** The sample in force. */
  at(timeMs: number): Sample | undefined;
  after(timeMs: number): Sample | undefined;
  put(value: TagValue, status: StatusCode, timeMs: number): void;
}

/**
 * Stores a tag's changes at their source times. One that is older than the tag's latest sample would be overruled by
 * it, though it is the value that clients now have. So it is stored a second time, as an echo, when it was received.
 * Later changes from before the echo replace its value, or a slow clock would store every change twice.
 */
export class SourceTimes {
  #latestMs: number;
  /** The latest sample is an echo of one that is stored earlier. */
  #isEcho = false;
  #sourceMs: number;
  #storedMs: number;
  /** When a change with `#sourceMs` first came. */
  #receivedMs = Number.NEGATIVE_INFINITY;
  /** `#sourceMs` is the time of a stored sample with another value, so the source did not date the change. */
  #isStuck = false;

  /** `latestMs` is the time of the tag's latest sample. */
  constructor(latestMs: number) {
    this.#latestMs = latestMs;
    this.#sourceMs = this.#storedMs = this.#latestMs;
  }

  /** Where the source time is wrong, the receive time is taken. */
  store(entry: Entry, timeline: Timeline, maxLateMs: number): void {
    const { value, status, sourceMs, receivedMs } = entry;
    if (sourceMs !== this.#sourceMs || this.#receivedMs < 0) this.#receivedMs = receivedMs;
    this.#isStuck = sourceMs === this.#sourceMs && (this.#isStuck || receivedMs - this.#receivedMs > tieMs);
    const isWrong = this.#isStuck || !isPlausible(entry, maxLateMs);
    const wantedMs = isWrong ? receivedMs : sourceMs;
    const follows = isWrong || sourceMs >= this.#sourceMs;
    const isTie = follows && wantedMs <= this.#storedMs && this.#storedMs - wantedMs < tieMs;
    const timeMs = isTie ? this.#storedMs + 1 : wantedMs;
    const echoMs = this.#isEcho && follows ? this.#latestMs : undefined;
    this.#sourceMs = sourceMs;
    this.#storedMs = timeMs;
    if (timeMs > this.#latestMs || timeMs === echoMs) {
      this.#isEcho = false;
      this.#latestMs = timeMs;
    } else {
      this.#isEcho = insert({ value, status, timeMs }, timeline, echoMs);
      this.#isStuck ||= !this.#isEcho;
      // Where the echo is the change's only record, it replaces nothing.
      this.#latestMs = (this.#isEcho ? echoMs : undefined) ?? Math.max(receivedMs, this.#latestMs + 1);
    }
    timeline.put(value, status, this.#latestMs);
  }
}

/**
 * A gap is dated by the pod's clock, and changes by the source's. If that is slow, the changes that the gap hid belong
 * before it, where the last value would be drawn as steady. So the first change after a gap marks that place too.
 */
export class SlowClock {
  #gapMs: number | undefined;
  /** How late the latest change came. The clock is no slower than that. A first value may be of any age. */
  #lagMs: number | undefined;
  #sourceMs: number | undefined;

  constructor(latest: Sample | undefined) {
    if (latest && isGap(latest.status)) this.#gapMs = latest.timeMs;
  }

  interrupt(timeMs: number): void {
    this.#gapMs ??= timeMs;
  }

  /** Call it before the entry is stored. */
  follow(entry: Entry, timeline: Timeline, maxLateMs: number): void {
    const { sourceMs, receivedMs } = entry;
    const lagMs = receivedMs - sourceMs;
    if (isBad(entry.status) && lagMs <= tieMs) this.interrupt(receivedMs);
    else if (isPlausible(entry, maxLateMs)) {
      if (this.#gapMs !== undefined) this.#mark(this.#gapMs, entry, timeline);
      else if (this.#sourceMs !== undefined && sourceMs > this.#sourceMs) this.#lagMs = lagMs;
      this.#gapMs = undefined;
      this.#sourceMs = sourceMs;
    }
  }

  #mark(gapMs: number, { value, status, sourceMs, receivedMs }: Entry, timeline: Timeline): void {
    // With no change to go by, only one that is dated before the gap shows a slow clock.
    const slowMs = Math.min(receivedMs - sourceMs, this.#lagMs ?? (sourceMs < gapMs ? Number.POSITIVE_INFINITY : 0));
    const held = slowMs > tieMs ? timeline.at(Math.min(sourceMs, gapMs - 1)) : undefined;
    if (held === undefined || isBad(held.status)) return;
    const timeMs = Math.max(held.timeMs + 1, gapMs - slowMs);
    if (timeMs >= Math.min(sourceMs, gapMs)) return;
    timeline.put(null, Status.BadNoCommunication, timeMs);
    // `insert` would leave this gap open.
    if (sourceMs < gapMs) timeline.put(value, status, sourceMs);
  }
}

/** A source time in the future, or over `maxLateMs` in the past, is by a wrong clock. */
function isPlausible({ sourceMs, receivedMs }: Entry, maxLateMs: number): boolean {
  return sourceMs <= receivedMs && sourceMs >= receivedMs - maxLateMs;
}

/** Adds a sample to the past, but rewrites none and closes no old gap. False if its time is taken. */
function insert({ value, status, timeMs }: Sample, timeline: Timeline, echoMs: number | undefined): boolean {
  const held = timeline.at(timeMs);
  if (isSame(held, { value, status })) return true;
  if (held?.timeMs === timeMs) return false;
  timeline.put(value, status, timeMs);
  const nextMs = held && isBad(held.status) ? timeline.after(timeMs)?.timeMs : undefined;
  if (held && nextMs !== undefined && nextMs !== echoMs && nextMs > timeMs + 1)
    timeline.put(null, held.status, timeMs + 1);
  return true;
}
