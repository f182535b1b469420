import assert from 'node:assert/strict';
import { test } from 'node:test';
import { EventNotificationList, makeNodeId, ObjectTypeIds, StatusCodes } from 'node-opcua';
import { conditionFilter } from '../../libs/hosts/opcua/condition-events.ts';
import { AlarmWatch } from './alarm-watch.ts';

function mark(type) {
  const eventFields = conditionFilter().selectClauses.map(({ browsePath }) =>
    browsePath?.[0]?.name === 'EventType' ? { dataType: 'NodeId', value: makeNodeId(ObjectTypeIds[type]) } : {},
  );
  return new EventNotificationList({ events: [{ eventFields }] });
}

test('a refresh of which the server lost events is not taken for the whole list, and is repeated', async (t) => {
  t.mock.timers.enable({ apis: ['setTimeout'] });
  const good = [{ statusCode: StatusCodes.Good }];
  const send = t.mock.fn(async () => ({ results: good }));
  const watch = new AlarmWatch({ channel: { send, ended: new AbortController().signal } }, () => {});
  let receive: (data: unknown) => void;
  const subscribe = async (_intervalMs, listener) => {
    receive = listener;
    return { id: 1, monitor: async () => good };
  };
  await watch.start({ subscribe }, { sending() {} });
  const refresh = (...between) => {
    for (const type of ['RefreshStartEventType', ...between, 'RefreshEndEventType']) receive(mark(type));
    return watch.alarms.complete;
  };
  assert.equal(refresh('EventQueueOverflowEventType'), false);
  t.mock.timers.tick(10_000);
  assert.equal(send.mock.callCount(), 2);
  assert.equal(refresh(), true);
});
