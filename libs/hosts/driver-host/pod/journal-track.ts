import type { Scan } from '../../../core/model/device.ts';
import { Status, type StatusCode } from '../../../core/values/status.ts';
import type { TagValue } from '../../../core/values/value.ts';
import { marks } from '../../../data/journal/batch.ts';
import { type TagName, tagNameOf } from '../../../data/journal/part-writer.ts';

/** Changes of a tag within one millisecond get one each, until they are this far ahead of the clock. */
export const aheadMs = 1000;
/** A clock that gains or loses more than this at once has been set. */
export const clockStepMs = 2000;

/** A tag that history or a sink wants, with its last change. */
export interface Track extends TagName {
  value: TagValue;
  status: StatusCode;
  /** The next change is dated later. */
  floorMs: number;
  mark: number;
  isPrompt: boolean;
  scan: Scan;
}

export const markOf = (history: boolean): number => (history ? 0 : marks.notForHistory);

export function newTrack(name: string, history: boolean, now: number): Track {
  const { nameBytes } = tagNameOf(name);
  const status = Status.BadWaitingForInitialData;
  return { name, nameBytes, value: null, status, floorMs: now - 1, mark: markOf(history), isPrompt: false, scan: 0 };
}

/** The time for a tag's next sample. */
export function date(track: Track, now: number): number {
  const behindMs = track.floorMs - now;
  track.floorMs = behindMs < 0 || behindMs > clockStepMs ? now : track.floorMs + Number(behindMs < aheadMs);
  return track.floorMs;
}
