// Most facts hold only word for word. Those that say what is accepted may also give way to a wider one:
//
//   "ABCD", 8, true          this value
//   integer 1..100           a type, with the bounds of its value or length
//   patterned string 1..     the same, with a pattern or format. Two patterns cannot be compared, so none is recorded
//   needs host, port         an object or a call that requires these, or `needs nothing`
//   anything

export const needs = (names: readonly string[]): string => `needs ${[...names].sort().join(', ') || 'nothing'}`;

function parseNeeds(fact: string): string[] | undefined {
  if (!fact.startsWith('needs ')) return undefined;
  return fact === needs([]) ? [] : fact.slice('needs '.length).split(', ');
}

function parseRange(fact: string) {
  const match = /^(patterned )?(string|integer|number|array|boolean|null)(?: (\S*?)\.\.(\S*))?$/.exec(fact);
  if (!match) return undefined;
  const [, patterned, type, low, high] = match;
  return { type, patterned: Boolean(patterned), low: Number(low || -Infinity), high: Number(high || Infinity) };
}

/** A single value, as the narrowest range that holds it. */
function parseValue(fact: string) {
  if (!/^(".*"|-?[\d.]+|true|false)$/.test(fact)) return undefined;
  const value = JSON.parse(fact);
  const size = typeof value === 'string' ? value.length : Number(value);
  return { type: Number.isInteger(value) ? 'integer' : typeof value, patterned: false, low: size, high: size };
}

/** Whether all that worked by the recorded fact works by the offered one. */
export function covers(offered: string, recorded: string): boolean {
  if (offered === recorded) return true;
  const [needed, wasNeeded] = [parseNeeds(offered), parseNeeds(recorded)];
  const [range, was] = [parseRange(offered), parseRange(recorded) ?? parseValue(recorded)];
  if (offered === 'anything') return Boolean(wasNeeded ?? was);
  if (needed && wasNeeded) return needed.every((name) => wasNeeded.includes(name));
  if (!range || !was) return false;
  const holdsType = range.type === was.type || (range.type === 'number' && was.type === 'integer');
  return holdsType && (was.patterned || !range.patterned) && range.low <= was.low && range.high >= was.high;
}
