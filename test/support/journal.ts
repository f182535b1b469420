// A short notation for the journal's parts and deliveries, all of the device `d`.
import { Status, statusName } from '../../libs/core/values/status.ts';
import { packBatch } from '../../libs/data/journal/batch.ts';
import { encodeSamples } from '../../libs/data/journal/sample-codec.ts';

/** `2@300 #1 ..400 last 310:a=3~290 400:a=off`: epoch and start, number, until, flags, and changes with source times. */
export function partOf(text: string) {
  const [epoch, sinceMs, number, untilMs] = /^(\d+)@(\d+) #(\d+) \.\.(\d+)/.exec(text).slice(1).map(Number);
  const changes = [...text.matchAll(/(\d+):(\w+)=(\w+)(?:~(-?\d+))?/g)];
  const samples = changes.map(([, time, , value]) => ({
    timeMs: Number(time),
    ...(value === 'off' ? { value: null, status: Status.BadNoCommunication } : { value: Number(value), status: 0 }),
  }));
  const flags = { last: text.includes('last'), restated: text.includes('restated') };
  const lags = changes.map(([, time, , , source = time]) => Number(time) - Number(source));
  return {
    device: 'd',
    epoch,
    sinceMs,
    number,
    untilMs,
    ...flags,
    tags: changes.map((each) => each[2]),
    samples,
    lags,
  };
}

export const batchOf = (...texts: string[]) =>
  packBatch(texts.map(partOf).map((part) => ({ ...part, samples: encodeSamples(part.samples).toString('base64') })));

export function showDelivery(delivery): string {
  if (delivery.kind === 'gap') return `[${delivery.reason} ${delivery.fromMs}-${delivery.toMs}]`;
  const entries = delivery.entries.map(
    ({ receivedMs, value, status }) => `${receivedMs}:${value ?? statusName(status)}`,
  );
  return delivery.kind === 'late' ? `late(${entries.join(' ')})` : entries.join(' ');
}
