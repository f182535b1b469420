import {
  AttributeIds,
  ClientMonitoredItem,
  DataType,
  MethodIds,
  makeNodeId,
  ObjectIds,
  ObjectTypeIds,
  TimestampsToReturn,
  type Variant,
} from 'node-opcua';
import { statusName } from '../../../libs/core/values/status.ts';
import {
  type ConditionEvent,
  conditionFilter,
  readConditionEvent,
} from '../../../libs/hosts/opcua/condition-events.ts';
import { untilAborted } from '../../../libs/platform/runtime/stop-signal.ts';
import { stateInWords } from '../alarm-state.ts';
import { UsageError } from '../errors.ts';
import { durationFlag } from '../flags.ts';
import { formatCell, printItem, printJson, printLine, printTable } from '../output.ts';
import { parseNode } from './nodes.ts';
import type { Ua, UaOptions } from './session.ts';
import { type WatchedSubscription, withSubscription } from './watched-subscription.ts';

interface AlarmsOptions extends UaOptions {
  readonly node?: string;
  readonly follow?: boolean;
  readonly duration?: string;
  readonly ack?: string;
  readonly comment?: string;
}

const columns = ['time', 'source', 'name', 'state', 'severity', 'quality', 'message', 'conditionId'] as const;

export async function alarms(options: AlarmsOptions): Promise<void> {
  const notifier = parseNode(options.node ?? `i=${ObjectIds.Server}`);
  const wanted = options.ack === undefined ? undefined : parseNode(options.ack);
  const durationMs = options.duration === undefined ? undefined : durationFlag('--duration', options.duration);
  const follows = options.follow === true || durationMs !== undefined;
  if (follows && wanted) throw new UsageError('--ack goes with neither --follow nor --duration');

  await withSubscription(options, 100, async (ua) => {
    const standing = new Map<string, ConditionEvent>();
    const refreshed = Promise.withResolvers<void>();
    const item = ClientMonitoredItem.create(
      ua.subscription,
      { nodeId: await notifier(ua), attributeId: AttributeIds.EventNotifier },
      { queueSize: 100_000, discardOldest: true, filter: conditionFilter() },
      TimestampsToReturn.Neither,
    );
    item.on('err', (message) => ua.fail(`the node gives no events: ${item.statusCode?.name ?? message}`));
    item.on('initialized', () => void refresh(ua));
    item.on('changed', (fields: Variant[]) => {
      const event = readConditionEvent(fields);
      if (event === 'RefreshEnd') refreshed.resolve();
      if (event === 'Lost') void refresh(ua);
      if (typeof event !== 'object') return;
      if (follows) printEvent(event, options);
      else standing.set(`${event.conditionId} ${event.branchId}`, event);
    });
    if (follows) return ua.follow(durationMs);
    await ua.ask(Promise.race([refreshed.promise, untilAborted(ua.failed)]));
    ua.failed.throwIfAborted();
    const events = [...standing.values()].filter(({ retain }) => retain).sort((a, b) => b.severity - a.severity);
    if (wanted) return acknowledge(ua, standing.get(`${await wanted(ua)} undefined`), options);
    if (options.json) printJson(events.map(toRow));
    else printTable(columns, events.map(toRow));
  });
}

async function refresh({ session, ask, subscription, fail }: WatchedSubscription): Promise<void> {
  const call = session.call({
    objectId: makeNodeId(ObjectTypeIds.ConditionType),
    methodId: makeNodeId(MethodIds.ConditionType_ConditionRefresh),
    inputArguments: [{ dataType: DataType.UInt32, value: subscription.subscriptionId }],
  });
  const name = await ask(call).then(({ statusCode }) => statusCode.name, String);
  if (name !== 'Good' && name !== 'BadRefreshInProgress') fail(`the server refuses ConditionRefresh: ${name}`);
}

async function acknowledge(
  ua: Ua,
  event: ConditionEvent | undefined,
  { ack, comment = '', json }: AlarmsOptions,
): Promise<void> {
  if (event === undefined) throw new Error(`${ack} is not among the server's current alarms`);
  const { statusCode } = await ua.ask(
    ua.session.call({
      objectId: event.conditionId,
      methodId: makeNodeId(MethodIds.AcknowledgeableConditionType_Acknowledge),
      inputArguments: [
        { dataType: DataType.ByteString, value: event.eventId },
        { dataType: DataType.LocalizedText, value: { text: comment } },
      ],
    }),
  );
  const status = statusName(statusCode.value);
  if (json) printJson({ conditionId: ack, status });
  if (statusCode.isBad()) throw new Error(`${ack}: ${status}`);
  if (!json) printLine(status);
}

function printEvent(event: ConditionEvent, { json }: AlarmsOptions): void {
  const row = toRow(event);
  printItem(row, columns.map((column) => formatCell(row[column])).join('  '), { json });
}

function toRow({ sourceName, conditionName, branchId, ...event }: ConditionEvent): Record<string, unknown> {
  return {
    ...event,
    source: sourceName,
    name: conditionName,
    state: stateInWords(event),
    time: new Date(event.time).toISOString(),
    quality: statusName(event.quality),
    conditionId: event.conditionId.toString(),
    branchId: branchId?.toString(),
    eventId: event.eventId.toString('hex'),
  };
}
