// A scan as one JSON message. At 100,000 changes a second, joining strings would be most of a sink's work, so the bytes
// are written in place.
import type { Change, Scan, SinkTag } from '../../../libs/hosts/sink-host/api.ts';
import { causeJson, stampJson, valueJson } from '../json.ts';

/** The tags of a device's last scan, and their names as JSON. The next scan is likely to have the same. */
interface Names {
  readonly tags: SinkTag[];
  readonly bytes: Buffer[];
}

const lastNames = new WeakMap<SinkTag['device'], Names>();
const allNames = new WeakMap<SinkTag, Buffer>();
const [comma, colon, minus, zero] = Buffer.from(',:-0') as unknown as [number, number, number, number];
/** Room for a 32-bit integer, and the punctuation of a member. */
const slack = 16;

let scratch = Buffer.allocUnsafeSlow(64 * 1024);

function reserve(at: number, more: number): void {
  if (at + more <= scratch.length) return;
  const larger = Buffer.allocUnsafeSlow(2 * (at + more));
  scratch.copy(larger, 0, 0, at);
  scratch = larger;
}

// Each of these gives the offset after what it wrote.

function putText(text: string, at: number): number {
  reserve(at, 3 * text.length + slack);
  return at + scratch.write(text, at);
}

function putName(names: Names, index: number, tag: SinkTag, start: number): number {
  if (names.tags[index] !== tag) {
    const known = allNames.get(tag);
    names.tags[index] = tag;
    names.bytes[index] = known ?? Buffer.from(JSON.stringify(tag.name));
    if (known === undefined) allNames.set(tag, names.bytes[index]);
  }
  const bytes = names.bytes[index] as Buffer;
  const { length } = bytes;
  reserve(start, length + slack);
  const out = scratch;
  for (let at = 0; at < length; at++) out[start + at] = bytes[at] as number;
  return start + length;
}

function putValue(change: Change, start: number): number {
  const { value } = change;
  if (typeof value !== 'number' || (value | 0) !== value || change.tag.type === 'float32')
    return putText(valueJson(change), start);
  const out = scratch;
  let end = start;
  if (value < 0) out[end++] = minus;
  const first = end;
  let rest = Math.abs(value);
  for (let power = 10; power <= rest; power *= 10) end++;
  for (let at = end; at >= first; at--, rest = (rest / 10) | 0) out[at] = zero + (rest % 10);
  return end + 1;
}

function isAlike(one: Change, other: Change): boolean {
  return one.timeMs === other.timeMs && one.status === other.status && one.sequence === other.sequence;
}

function stampOf({ status, timeMs, sequence }: Change): string {
  return `${stampJson(status, timeMs)},"sequence":${sequence}`;
}

/** Status, time and sequence are given once. `except` gives them again for each run of tags that differ. */
export function deviceJson({ device, cause, changes }: Scan): Buffer {
  // The middle one is likelier than the first to be like the rest.
  const usual = changes[changes.length >> 1] as Change;
  const names = lastNames.get(usual.tag.device) ?? { tags: [], bytes: [] };
  lastNames.set(usual.tag.device, names);
  let at = putText(`{"device":${JSON.stringify(device)},${stampOf(usual)}${causeJson(cause)},"values":{`, 0);
  for (let index = 0; index < changes.length; index++) {
    const change = changes[index] as Change;
    if (index > 0) scratch[at++] = comma;
    at = putName(names, index, change.tag, at);
    scratch[at++] = colon;
    at = putValue(change, at);
  }
  let run: Change | undefined;
  for (let index = 0; index < changes.length; index++) {
    const change = changes[index] as Change;
    if (isAlike(change, usual)) continue;
    if (run !== undefined && isAlike(change, run)) scratch[at++] = comma;
    else at = putText(`${run === undefined ? '},"except":[' : ']},'}{${stampOf(change)},"tags":[`, at);
    run = change;
    at = putName(names, index, change.tag, at);
  }
  at = putText(run === undefined ? '}}' : ']}]}', at);
  return Buffer.from(scratch.subarray(0, at));
}
