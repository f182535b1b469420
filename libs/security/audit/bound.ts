// The one place where the fields of audit records and events get their size. What is cut says so.
import { cutText } from '../../core/text/cut.ts';

/** For a user, a way in, an action, an outcome or a key of `detail`. */
export const longestName = 256;
/** For an entity, a subject or a message. */
export const longestText = 2048;
/** For each value in `detail`, in characters of its JSON. */
export const longestValue = 8192;
const mostKeys = 32;

/** A value that is too long becomes text: a string its own start, and anything else the start of its JSON. */
function cutValue(value: unknown): unknown {
  if (typeof value === 'string') return cutText(value, longestValue);
  if (typeof value !== 'object' || value === null) return value;
  const json = JSON.stringify(value);
  return json.length <= longestValue ? value : cutText(json, longestValue);
}

export function cutDetail<Detail extends object | string | undefined>(detail: Detail): Detail {
  if (typeof detail !== 'object') return cutValue(detail) as Detail;
  const fields = Object.entries(detail).filter(([, value]) => value !== undefined);
  const kept = fields.slice(0, mostKeys).map(([key, value]) => [cutText(key, longestName), cutValue(value)]);
  if (fields.length > mostKeys) kept.push(['…', `(cut from ${fields.length} keys)`]);
  return Object.fromEntries(kept);
}
