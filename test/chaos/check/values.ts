import { deviceOf, type History, type Span, type Violation } from '../history.ts';
import { covered, overlapping } from './spans.ts';

/** The promise for a lost pod or NATS. */
const silenceMs = 3000;
/** A pod that stalls for longer has lost its lease, and publishes nothing more. */
const leaseMs = 2600;
/** The running time that a status may take from its pod to the client: a sampling and a publishing interval, and more. */
export const deliveryMs = 750;

/** By path and value, from when to when the device last held it. */
export function tenures({ held }: History) {
  const spans = new Map<string, Span>();
  const current = new Map<string, Span>();
  for (const { path, value, at } of held) {
    if (current.has(path)) current.get(path).to = at;
    const key = `${path} ${value}`;
    const span = { from: spans.get(key)?.from ?? at, to: Infinity };
    spans.set(key, span);
    current.set(path, span);
  }
  return spans;
}

/**
 * By when a value that the device dropped at `since` must have stopped being Good. Losses add up: a device may fall
 * silent, its pod may stall for less than a lease before it notices, and then be lost itself.
 */
function deadline({ plant, faults, stalls }: History, device: string, since: number) {
  const base = since + plant.scanMs + silenceMs;
  // The simulators run in the checker's process, so they do not answer while it stalls.
  const silences = [...faults.filter((f) => f.target === device), ...stalls.filter((s) => s.process === 'checker')];
  const deviceMs = overlapping(silences, since - plant.scanMs, base).length > 0 ? plant.timeoutMs : 0;
  const brief = stalls.filter(({ process, from, to }) => process.startsWith('driver') && to - from < leaseMs);
  return base + deviceMs + covered(brief, since, base + deviceMs);
}

/** When no word could reach a client: its pod or the checker did not run. */
function unheard({ faults, stalls }: History, client: string) {
  const halted = faults.filter(
    ({ kind, target }) => [client, 'everything'].includes(target) && /^(freeze|kill)/.test(kind),
  );
  return [...halted, ...stalls.filter(({ process }) => process === client || process === 'checker')];
}

export function* checkValues(history: History): Generator<Violation> {
  const held = tenures(history);
  const sightings = [
    // A read may give the value of any moment since it was asked.
    ...history.reads.map((read) => ({ ...read, how: 'read', arrivedAt: read.to, goodAt: read.from, graceMs: 0 })),
    ...history.shown.map((s) => ({ ...s, how: 'was shown', arrivedAt: s.from, goodAt: s.to, graceMs: deliveryMs })),
  ];
  for (const { client, path, value, how, arrivedAt, goodAt, graceMs } of sightings) {
    const what = `${client} ${how} ${path} = ${value} as Good`;
    const tenure = held.get(`${path} ${value}`);
    if (tenure === undefined || tenure.from > arrivedAt) {
      yield { property: 'wrong value', at: arrivedAt, detail: `${what}, which the device had never held` };
      continue;
    }
    if (!(goodAt - tenure.to > silenceMs)) continue;
    // A stall does not move the deadline. It only puts off the delivery of the status that is due then.
    const due = deadline(history, deviceOf(path), tenure.to);
    const lateMs = goodAt - due - (graceMs > 0 ? covered(unheard(history, client), due, goodAt) : 0);
    if (lateMs <= graceMs) continue;
    const detail = `${what} ${Math.round(goodAt - tenure.to)} ms after the device dropped it, ${Math.round(lateMs)} ms late`;
    yield { property: 'stale value', at: goodAt, detail };
  }
}
