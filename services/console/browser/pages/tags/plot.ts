import type { JsonSample } from '../../../../../libs/core/values/json-value.ts';
import type { HistoryPage } from '../../../../../libs/data/management/results.ts';

interface Area {
  readonly left: number;
  readonly top: number;
  readonly width: number;
  readonly height: number;
}

/** An interval in which a tag did not change has no lowest or highest sample: it gets the value that was in force. */
export function fillSteady(extremes: readonly JsonSample[], held: readonly JsonSample[]): JsonSample[] {
  return extremes.map((sample, at) => (sample.status === 'BadNoData' ? (held[at] ?? sample) : sample));
}

/** The last value is not drawn past the time up to which the historian has the device's changes. */
export function knownPart({ samples, knownUntil }: HistoryPage): readonly JsonSample[] {
  if (knownUntil === undefined) return samples;
  const found = samples.filter(({ status }) => status !== 'BadBoundNotFound');
  const last = found.at(-1);
  if (last === undefined || Date.parse(last.time) > Date.parse(knownUntil)) return samples;
  return [...found, { ...last, value: null, status: 'BadNoData', time: knownUntil }];
}

/** An SVG path of steps, since a value holds until the next sample, with a gap wherever it was not Good. */
export function plot(
  lines: readonly (readonly JsonSample[])[],
  from: number,
  to: number,
  { left, top, width, height }: Area,
): { readonly low: number; readonly high: number; readonly path: string } | undefined {
  const points = lines.map((samples) =>
    samples
      .filter(({ status }) => status !== 'BadBoundNotFound')
      .map(({ value, status, time }) => ({
        at: Date.parse(time),
        value: status.startsWith('Good') && value !== null ? Number(value) : Number.NaN,
      })),
  );
  const values = points.flatMap((line) => line.map(({ value }) => value)).filter(Number.isFinite);
  if (values.length === 0) return undefined;
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const margin = least === most ? Math.max(1, Math.abs(least) / 100) : 0;
  const [low, high] = [least - margin, most + margin];
  const x = (at: number): string => (left + width * Math.max(0, Math.min(1, (at - from) / (to - from)))).toFixed(1);
  const y = (value: number): string => (top + (height * (high - value)) / (high - low)).toFixed(1);
  const steps = points.flatMap((line) =>
    line.map(({ at, value }, index) => {
      if (!Number.isFinite(value)) return '';
      const start = Number.isFinite(line[index - 1]?.value) ? `V${y(value)}` : `M${x(at)} ${y(value)}`;
      return `${start}H${x(line[index + 1]?.at ?? to)}`;
    }),
  );
  return { low, high, path: steps.join('') };
}
