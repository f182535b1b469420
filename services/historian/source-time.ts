// Where a change with an upstream server's source time goes in a tag's history.
import { isBad, type StatusCode } from '../../libs/core/values/status.ts';
import type { Sample, TagValue } from '../../libs/core/values/value.ts';
import type { Entry } from '../../libs/data/journal/delivery.ts';
import { isSame } from './series.ts';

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

  /** `latestMs` is the time of the tag's latest sample. */
  constructor(latestMs: number) {
    this.#latestMs = latestMs;
    this.#sourceMs = this.#storedMs = this.#latestMs;
  }

  /** A source time in the future, or over `maxLateMs` in the past, is by a wrong clock. The receive time is taken. */
  store(entry: Entry, timeline: Timeline, maxLateMs: number): void {
    const { value, status, sourceMs, receivedMs } = entry;
    if (sourceMs !== this.#sourceMs || this.#receivedMs < 0) this.#receivedMs = receivedMs;
    const isWrong = sourceMs > receivedMs || sourceMs < receivedMs - maxLateMs || receivedMs - this.#receivedMs > tieMs;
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
      // Where the echo is the change's only record, it replaces nothing.
      this.#latestMs = (this.#isEcho ? echoMs : undefined) ?? Math.max(receivedMs, this.#latestMs + 1);
    }
    timeline.put(value, status, this.#latestMs);
  }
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
