import { deviceOf, type History, type Violation } from '../history.ts';
import { covered } from './spans.ts';

/** The statuses that leave open whether the device got the write. Any other but Good says that it did not. */
const unknown = ['BadTimeout', 'NoAnswer'];

/**
 * No lease can stop a message whose pod is halted between its look at the lease and the system call that sends it.
 * That takes a write already under way when the pod stopped, which arrives as the pod wakes.
 */
function caughtMidSend({ stalls, writes }: History, value: number, arrivedAt: number) {
  const call = writes.find(({ values }) => values.includes(value));
  const long = stalls.filter(({ process, from, to }) => process.startsWith('driver') && to - from > 500);
  // A stall is dated from the last tick before it.
  return long.some(({ from, to }) => call?.from < from + 100 && Math.abs(arrivedAt - to) < 500 && call.from < to - 500);
}

export function* checkWrites(history: History): Generator<Violation> {
  const asked = new Map(
    history.writes.flatMap((call) => call.values.map((value, at) => [value, { call, at, status: call.statuses[at] }])),
  );
  const applied = new Set<number>();
  /** By device: of the writes applied so far, the one that was asked for last. */
  const newest = new Map();
  const lastPlace = new Map();

  for (const { path, value, at } of history.held.filter(({ written }) => written)) {
    const write = asked.get(value);
    if (write?.call.path !== path) {
      yield { property: 'unasked write', at, detail: `${path} got ${value}, which no client wrote to it` };
      continue;
    }
    const { call, status } = write;
    const what = `${value} from ${call.client} to ${path}`;
    if (applied.has(value)) {
      yield { property: 'write twice', at, detail: `${what} was applied again` };
      continue;
    }
    applied.add(value);
    if (status !== 'Good' && !unknown.includes(status)) {
      yield { property: 'unasked write', at, detail: `${what} was applied, though its client was told ${status}` };
    }
    const later = newest.get(deviceOf(path));
    // A client that gave up cannot know when its request was read, so only an answer puts a write in the past.
    const overtaken = status !== 'NoAnswer' && later?.from > call.to && !caughtMidSend(history, value, at);
    if (overtaken || lastPlace.get(call) > write.at) {
      yield { property: 'write order', at, detail: `${what} (${status}) was applied after a later write` };
    }
    lastPlace.set(call, write.at);
    if (!(later?.from > call.from)) newest.set(deviceOf(path), call);
  }

  for (const [value, { call, status }] of asked) {
    if (status !== 'Good' || applied.has(value)) continue;
    const detail = `${value} from ${call.client} to ${call.path} was Good, and never applied`;
    yield { property: 'write lost', at: call.to, detail };
  }
}

/** A pod that is cut off from everything stops polling after 2.5 s. */
const besideMs = 3000;

/**
 * Once a device has been asked on a new connection, an older one may bring no write. It may bring reads for a moment,
 * or while its pod is cut off, and one last read at any time.
 */
export function* checkOwners(history: History): Generator<Violation> {
  const unaware = [...history.stalls, ...history.faults.filter(({ kind }) => kind === 'partition')].filter((span) =>
    /^(driver|checker)/.test(span.process ?? span.target),
  );
  /** By device, the first request of each connection that was the newest then. */
  const firsts = new Map<string, History['requests']>(history.plant.devices.map((device) => [device, []]));
  const [late, reported] = [new Set<string>(), new Set<string>()];
  for (const request of history.requests) {
    const { device, connection, at, value } = request;
    const list = firsts.get(device);
    if (!(connection <= list.at(-1)?.connection)) list.push(request);
    if (connection === list.at(-1).connection) continue;
    const successor = list.find((first) => first.connection > connection);
    const key = `${device} ${connection}`;
    const isFirst = !late.has(key);
    late.add(key);
    const where = `on connection ${connection}, ${Math.round(at - successor.at)} ms after ${successor.connection} began`;
    if (value !== undefined) {
      if (isFirst && caughtMidSend(history, value, at)) continue;
      yield { property: 'two writers', at, detail: `${device} got the write ${value} ${where}` };
    } else if (!isFirst && !reported.has(key) && at - successor.at - covered(unaware, successor.at, at) > besideMs) {
      reported.add(key);
      yield { property: 'two writers', at, detail: `${device} was still polled ${where}` };
    }
  }
}
