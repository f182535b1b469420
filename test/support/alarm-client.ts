import { AttributeIds, DataType, MethodIds, makeNodeId, ObjectTypeIds, TimestampsToReturn } from 'node-opcua';
import { conditionFilter, readConditionEvent } from '../../libs/hosts/opcua/condition-events.ts';
import { waitFor } from './wait.ts';

/** Follows the conditions of a notifier. `seen` grows with each event, or with the name of a refresh's mark. */
export async function watchAlarms({ session }, nodeId = 'i=2253', whereClause = undefined) {
  const subscription = await session.createSubscription2({
    requestedPublishingInterval: 50,
    requestedMaxKeepAliveCount: 20,
    requestedLifetimeCount: 2400,
    publishingEnabled: true,
  });
  const filter = Object.assign(conditionFilter(), whereClause && { whereClause });
  const monitored = { nodeId, attributeId: AttributeIds.EventNotifier };
  const item = await subscription.monitor(monitored, { queueSize: 100, filter }, TimestampsToReturn.Neither);
  const seen = [];
  item.on('changed', (fields) => seen.push(readConditionEvent(fields) ?? 'Other'));
  const latest = (name) => seen.findLast(({ conditionName }) => conditionName === name);
  return {
    subscription,
    seen,
    /** The latest event of the condition, once it has these fields. */
    until: (name, wanted) =>
      waitFor(
        `${name} to be ${JSON.stringify(wanted)}`,
        () => {
          const event = latest(name);
          if (Object.entries(wanted).every(([key, value]) => event?.[key] === value)) return event;
          throw new Error(`it is ${JSON.stringify(event)}`);
        },
        60_000,
      ),
    /** The events between the marks. */
    async refresh() {
      const from = seen.length;
      const { statusCode } = await session.call({
        objectId: makeNodeId(ObjectTypeIds.ConditionType),
        methodId: makeNodeId(MethodIds.ConditionType_ConditionRefresh),
        inputArguments: [{ dataType: DataType.UInt32, value: subscription.subscriptionId }],
      });
      if (statusCode.isBad()) throw new Error(statusCode.name);
      await waitFor('the end of the refresh', () => seen.includes('RefreshEnd', from));
      return seen.slice(seen.indexOf('RefreshStart', from) + 1, seen.indexOf('RefreshEnd', from));
    },
  };
}
