import {
  AttributeIds,
  constructEventFilter,
  DataValue,
  HistoryData,
  HistoryReadRequest,
  type HistoryReadResult,
  makeNodeId,
  type NodeId,
  ObjectIds,
  ReadAtTimeDetails,
  ReadEventDetails,
  ReadProcessedDetails,
  ReadRawModifiedDetails,
  TimestampsToReturn,
} from 'node-opcua';
import { HistoryEvent } from 'node-opcua-types';
import { statusName } from '../../../libs/core/values/status.ts';
import { type HistoryFlags, parseHistoryFlags, parseTime, printHistory } from '../history-output.ts';
import { parseNode } from './nodes.ts';
import { toRow } from './rows.ts';
import { type Ua, type UaOptions, withSession } from './session.ts';

interface HistoryOptions extends UaOptions, HistoryFlags {
  readonly node: string[];
  readonly at?: string[];
  readonly events?: boolean;
}

type Details = ReadRawModifiedDetails | ReadProcessedDetails | ReadAtTimeDetails | ReadEventDetails;

const eventFields = { time: 'Time', source: 'SourceName', severity: 'Severity', message: 'Message' };

export async function history(options: HistoryOptions): Promise<void> {
  const nodes = options.node.map((node) => ({ node, resolve: parseNode(node) }));
  const flags = parseHistoryFlags(options);
  const details = detailsOf(options, flags);
  const failures: string[] = [];
  const rows = await withSession(options, async (ua) => {
    const lists: object[][] = [];
    for (const { node, resolve } of nodes) {
      const read = await readAll(ua, node, await resolve(ua), details, flags.limit);
      lists.push(read.rows);
      if (read.failure !== undefined) failures.push(`${node}: ${read.failure}`);
    }
    return lists.flat();
  });
  const columns = options.events ? Object.keys(eventFields) : ['time', 'node', 'value', 'status'];
  if (rows.length > 0 || failures.length === 0) printHistory(columns, rows, options);
  if (failures.length > 0) throw new Error(failures.join('; '));
}

function detailsOf(options: HistoryOptions, flags: ReturnType<typeof parseHistoryFlags>): Details {
  const { from: startTime, to: endTime, aggregate, intervalMs, limit } = flags;
  const span = { startTime, endTime, numValuesPerNode: limit < 2 ** 32 ? limit : 0 };
  if (options.at !== undefined) {
    const reqTimes = options.at.map((text) => parseTime('--at', text, Date.now()));
    return new ReadAtTimeDetails({ reqTimes, useSimpleBounds: true });
  }
  if (options.events) {
    const filter = constructEventFilter(Object.values(eventFields));
    filter.selectClauses = (filter.selectClauses ?? []).filter(({ attributeId }) => attributeId === AttributeIds.Value);
    return new ReadEventDetails({ ...span, filter });
  }
  if (aggregate === undefined) {
    const returnBounds = options.bounds ?? false;
    return new ReadRawModifiedDetails({ ...span, isReadModified: false, returnBounds });
  }
  return new ReadProcessedDetails({
    startTime,
    endTime,
    processingInterval: intervalMs,
    aggregateType: [makeNodeId(ObjectIds[`AggregateFunction_${aggregate}`])],
    aggregateConfiguration: { useServerCapabilitiesDefaults: true },
  });
}

/** Follows continuation points. One that is left over goes with the session. */
async function readAll(
  { session, ask }: Ua,
  node: string,
  nodeId: NodeId,
  historyReadDetails: Details,
  limit: number,
): Promise<{ rows: object[]; failure?: string }> {
  const rows: object[] = [];
  let continuationPoint: Buffer | undefined;
  do {
    const nodesToRead = [{ nodeId, continuationPoint }];
    const timestampsToReturn = TimestampsToReturn.Source;
    const request = new HistoryReadRequest({ historyReadDetails, nodesToRead, timestampsToReturn });
    const [result] = (await ask(session.historyRead(request))).results ?? [];
    if (result === undefined) return { rows, failure: 'the server gave no result' };
    if (result.statusCode.isBad()) return { rows, failure: statusName(result.statusCode.value) };
    for (const row of rowsOf(node, result)) rows.push(row);
    continuationPoint = result.continuationPoint;
  } while (continuationPoint?.length && rows.length < limit);
  return { rows: rows.slice(0, limit) };
}

function rowsOf(node: string, { historyData }: HistoryReadResult): object[] {
  if (historyData instanceof HistoryData) return (historyData.dataValues ?? []).map((value) => toRow(node, value));
  return (historyData instanceof HistoryEvent ? (historyData.events ?? []) : []).map(({ eventFields: values }) => {
    const cells = (values ?? []).map((value) => toRow(node, new DataValue({ value })).value);
    return { node, ...Object.fromEntries(Object.keys(eventFields).map((key, index) => [key, cells[index] ?? null])) };
  });
}
