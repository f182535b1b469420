// Raw, processed and at-time reads of a recorded tag.

import {
  DataValue,
  HistoryData,
  type NumericRange,
  ReadAtTimeDetails,
  ReadProcessedDetails,
  ReadRawModifiedDetails,
  StatusCodes,
  TimestampsToReturn,
} from 'node-opcua';
import { servedType } from '../../../libs/core/model/device.ts';
import {
  integerRanges,
  isArrayValue,
  type Sample,
  type Scalar,
  type TagType,
} from '../../../libs/core/values/value.ts';
import type { HistoryReader, SampleQuery } from '../../../libs/data/history/query.ts';
import { toUaStatus, toVariant } from '../../../libs/hosts/opcua/variant.ts';
import { applyIndexRange } from '../space/attributes.ts';
import { aggregateOf, optionsOf } from './aggregates.ts';
import { Quota, type Reading, refusal, spanOfDetails, statusOfPage, type TagRead, timeOf } from './reading.ts';

/** They travel in one NATS message, for each node. */
const maxTimes = 20_000;
/** The nodes of a request share one list, which each of their continuation points holds on to. */
const timeLists = new WeakMap<ReadAtTimeDetails, number[]>();

export function readValues(reader: HistoryReader, { request, index, path, tag }: TagRead): Reading {
  const { historyReadDetails: details, timestampsToReturn: timestamps } = request;
  const range = request.nodesToRead?.[index]?.indexRange;
  const query = queryOf(details, index, path);
  const type = resultType(query, servedType(tag));

  const from = (after: string | undefined, quota: Quota): Reading => ({
    async next(budget) {
      const page = await reader.samples({ ...query, after, limit: quota.limit(budget), maxBytes: budget.bytes });
      const left = quota.less(page.items.length);
      const rest = page.next !== undefined && left !== undefined ? from(page.next, left) : undefined;
      // Set afterwards, since the constructor would copy every value.
      const historyData = new HistoryData({});
      historyData.dataValues = page.items.map((sample) => toDataValue(sample, type, timestamps, range));
      return { statusCode: statusOfPage(page.items.length, rest), historyData, rest };
    },
  });
  const isRaw = query.kind === 'raw' && details instanceof ReadRawModifiedDetails;
  return from(undefined, isRaw ? Quota.of(details.numValuesPerNode, query) : Quota.of(0, {}));
}

function queryOf(details: unknown, index: number, path: string): SampleQuery {
  const common = { path, limit: 0 };
  if (details instanceof ReadRawModifiedDetails && !details.isReadModified) {
    return { kind: 'raw', ...common, ...spanOfDetails(details), bounds: details.returnBounds };
  }
  if (details instanceof ReadProcessedDetails) {
    const aggregate = aggregateOf(details.aggregateType?.[index]);
    const [startMs, endMs] = [timeOf(details.startTime), timeOf(details.endTime)];
    if (startMs === undefined || endMs === undefined) throw refusal(StatusCodes.BadHistoryOperationInvalid);
    if (!Number.isFinite(details.processingInterval)) throw refusal(StatusCodes.BadInvalidArgument);
    const options = optionsOf(details.aggregateConfiguration);
    return { kind: 'processed', ...common, startMs, endMs, intervalMs: details.processingInterval, aggregate, options };
  }
  if (details instanceof ReadAtTimeDetails) {
    const times = details.reqTimes ?? [];
    if (times.length > maxTimes) throw refusal(StatusCodes.BadTooManyOperations);
    const timesMs = timeLists.get(details) ?? times.map((time) => time?.getTime() ?? 0);
    timeLists.set(details, timesMs);
    return { kind: 'atTime', ...common, timesMs, simpleBounds: details.useSimpleBounds };
  }
  throw refusal(StatusCodes.BadHistoryOperationUnsupported);
}

function resultType(query: SampleQuery, own: TagType): TagType {
  if (query.kind !== 'processed') return own;
  if (query.aggregate === 'Count') return 'int32';
  return ['Average', 'TimeAverage', 'Total'].includes(query.aggregate) ? 'float64' : own;
}

/** A sample has one time, which serves as the server's too. */
function toDataValue(sample: Sample, type: TagType, timestamps: TimestampsToReturn, range?: NumericRange): DataValue {
  const { value, status, timeMs } = sample;
  const whole = new DataValue(null);
  whole.statusCode = toUaStatus(status);
  if (value !== null) whole.value = toVariant(value, typeFor(isArrayValue(value) ? value : [value], type));
  const dataValue = applyIndexRange(whole, range);
  const time = new Date(timeMs);
  if (timestamps !== TimestampsToReturn.Server) dataValue.sourceTimestamp = time;
  if (timestamps !== TimestampsToReturn.Source) dataValue.serverTimestamp = time;
  return dataValue;
}

/** What was recorded before a tag's type was changed may not fit the new one. It is then served as what it is. */
function typeFor(elements: readonly Scalar[], wanted: TagType): TagType {
  const [first] = elements;
  if (typeof first === 'boolean') return 'bool';
  if (typeof first === 'string') return 'string';
  if (typeof first === 'object') return first instanceof Date ? 'datetime' : 'bytes';
  const range = integerRanges[wanted];
  const inRange = (element: Scalar): boolean =>
    range !== undefined && (element as number) >= range[0] && (element as number) <= range[1];
  const isWide = wanted === 'int64' || wanted === 'uint64';
  if (typeof first === 'bigint') {
    if (isWide && elements.every(inRange)) return wanted;
    return elements.some((element) => (element as bigint) < 0n) ? 'int64' : 'uint64';
  }
  const fits = (element: Scalar): boolean =>
    wanted === 'float32'
      ? Object.is(Math.fround(element as number), element)
      : !isWide && Number.isInteger(element) && inRange(element);
  return wanted !== 'float64' && elements.every(fits) ? wanted : 'float64';
}
