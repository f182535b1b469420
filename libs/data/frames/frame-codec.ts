import { Status } from '../../core/values/status.ts';
import { fromTypedValue, toQuality, toTypedValue } from '../../core/values/typed-value.ts';
import type { Sample, Shape, TagType } from '../../core/values/value.ts';
import type { Frame, IndexedSample, Sample as WireSample } from '../../core/wire/gen/tagbridge/v1/frame.ts';
import type { SampleTable } from './sample-table.ts';

/** How long an owner with nothing to tell stays silent. */
export const heartbeatMs = 750;

/** The same after a frame with changes: over a second, so that the frames of a 1 s scan need none between them. */
export const heartbeatAfterChangesMs = 1100;

/** A consumer that hears nothing for this long stops trusting its values: within the 3 s that are promised. */
export const silenceMs = 2700;

export type FrameColumns = Pick<Frame, 'timeMs' | 'numberIndexes' | 'numbers' | 'numberTimes' | 'others'>;

export function toWireSample(sample: Sample, type: TagType): WireSample {
  return {
    value: sample.value === null ? undefined : toTypedValue(sample.value, type),
    quality: sample.status === Status.Good ? undefined : toQuality(sample.status),
    timeMs: sample.timeMs,
    reason: sample.reason ?? '',
  };
}

export function fromWireSample(wire: WireSample, shape: Shape): Sample {
  const status = wire.quality?.statusCode ?? Status.Good;
  const sample = { value: fromTypedValue(wire.value, shape), status, timeMs: wire.timeMs };
  return wire.reason === '' ? sample : { ...sample, reason: wire.reason };
}

/** Packs the samples at `indexes`. */
export function packColumns(
  table: SampleTable,
  indexes: readonly number[],
  typeOf: (index: number) => TagType,
): FrameColumns {
  const packed: number[] = [];
  const others: IndexedSample[] = [];
  for (const index of indexes) {
    const kind = typeof table.values[index];
    if (table.statuses[index] === Status.Good && (kind === 'number' || kind === 'boolean')) packed.push(index);
    else others.push({ index, sample: toWireSample(table.sample(index), typeOf(index)) });
  }
  const timeMs = table.times[packed[0] ?? -1] ?? Date.now();
  const oneTime = packed.every((index) => table.times[index] === timeMs);
  const numberIndexes = Buffer.allocUnsafe(packed.length * 4);
  const numbers = Buffer.allocUnsafe(packed.length * 8);
  const numberTimes = Buffer.allocUnsafe(oneTime ? 0 : packed.length * 8);
  const [indexView, numberView, timeView] = [viewOf(numberIndexes), viewOf(numbers), viewOf(numberTimes)];
  packed.forEach((index, at) => {
    indexView.setUint32(at * 4, index, true);
    numberView.setFloat64(at * 8, Number(table.values[index]), true);
    if (!oneTime) timeView.setFloat64(at * 8, table.times[index] ?? timeMs, true);
  });
  return { timeMs, numberIndexes, numbers, numberTimes, others };
}

/**
 * Applies a frame to a consumer's table. `localIndexes` maps the owner's indexes to the table's, with -1 for a tag
 * that the consumer lacks; `shapes` are the served shapes by the table's indexes.
 */
export function unpackColumns(
  columns: FrameColumns,
  table: SampleTable,
  localIndexes: Int32Array,
  shapes: readonly Shape[],
): void {
  const { numberIndexes, numbers, numberTimes } = columns;
  const [indexView, numberView, timeView] = [viewOf(numberIndexes), viewOf(numbers), viewOf(numberTimes)];
  const ownTimes = numberTimes.length > 0;
  for (let at = 0; at < numberIndexes.length / 4; at++) {
    const index = localIndexes[indexView.getUint32(at * 4, true)] ?? -1;
    if (index < 0) continue;
    const number = numberView.getFloat64(at * 8, true);
    const timeMs = ownTimes ? timeView.getFloat64(at * 8, true) : columns.timeMs;
    table.set(index, shapes[index]?.type === 'bool' ? number !== 0 : number, Status.Good, timeMs);
  }
  for (const other of columns.others) {
    const index = localIndexes[other.index] ?? -1;
    const shape = shapes[index];
    if (shape && other.sample) table.setSample(index, fromWireSample(other.sample, shape));
  }
}

function viewOf(bytes: Buffer): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}
