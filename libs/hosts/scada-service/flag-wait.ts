import { setTimeout as sleep } from 'node:timers/promises';
import { isGood } from '../../core/values/status.ts';
import { sameValue } from '../../core/values/value.ts';
import type { TypedValue, WriteBatchAndWaitRequest } from '../../core/wire/gen/scada/scada.ts';
import { describeOutcome, readTags, type TagSample, type Tags, toVtq } from './reads.ts';

const defaultTimeoutMs = 5000;
const defaultPollMs = 100;

/** Gives undefined once the flag is reached, else why it was not. Ends early when `cancel` aborts. */
export async function waitForFlag(
  tags: Tags,
  request: WriteBatchAndWaitRequest,
  cancel: AbortSignal,
): Promise<string | undefined> {
  const timeoutMs = request.timeoutMs > 0 ? request.timeoutMs : defaultTimeoutMs;
  const pollMs = request.pollIntervalMs > 0 ? request.pollIntervalMs : defaultPollMs;
  const over = new AbortController();
  const signal = AbortSignal.any([cancel, over.signal]);
  let lack = 'the device did not answer';

  async function poll(): Promise<boolean> {
    while (!signal.aborted) {
      const startedAt = performance.now();
      // The last scan may show a flag left from the previous handshake, so each look goes to the device.
      const [flag] = await readTags(tags, [request.flagTag], 0);
      const difference = findDifference(flag as TagSample, request.flagValue);
      if (difference === undefined) return true;
      lack = difference;
      await pause(startedAt + pollMs, signal);
    }
    return false;
  }

  try {
    const reached = await Promise.race([poll(), pause(performance.now() + timeoutMs, signal)]);
    return reached ? undefined : `${request.flagTag} did not reach the value within ${timeoutMs} ms: ${lack}`;
  } finally {
    over.abort();
  }
}

/** Always yields to the event loop, and never returns early: a timer may fire a millisecond before its time. */
async function pause(until: number, signal: AbortSignal): Promise<void> {
  do {
    await sleep(Math.max(1, until - performance.now()), undefined, { signal }).catch(() => undefined);
  } while (!signal.aborted && performance.now() < until);
}

function findDifference(flag: TagSample, wanted: TypedValue | undefined): string | undefined {
  if (!isGood(flag.sample.status)) return describeOutcome(flag.sample);
  const [heldCase, held] = unwrap(toVtq(flag).value);
  const [wantedCase, value] = unwrap(wanted);
  if (heldCase !== wantedCase) return `it is ${heldCase}, and flag_value is ${wantedCase}`;
  return sameValue(held, value) ? undefined : 'it holds another value';
}

function unwrap(typed: TypedValue | undefined): [field: string, value: TagSample['sample']['value']] {
  const outer = typed?.value;
  if (outer === undefined) return ['null', null];
  if (outer.$case !== 'arrayValue') return [outer.$case.replace('Value', '_value'), outer.value];
  const inner = outer.value.values;
  return inner === undefined ? ['array_value', []] : [inner.$case.replace('Value', '_value'), inner.value.values];
}
