// What a pod of the first release sends over NATS and expects back, as the two meet during a rolling upgrade.
import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { Status, StatusError } from '../../libs/core/values/status.ts';
import { actOnAlarms, alarmChannel } from '../../libs/data/alarms/actions.ts';
import { askAutomation, automationChannel } from '../../libs/data/automation/remote.ts';
import { createHistoryReader, serveHistory } from '../../libs/data/history/remote.ts';
import { RequestError, serveRequests } from '../../libs/platform/bus/request.ts';
import { createLogger } from '../../libs/platform/runtime/log.ts';
import { createAuditLog } from '../../libs/security/audit/audit-log.ts';
import { startNats } from '../support/nats.ts';

const { bus, stop } = await startNats();
after(stop);
const log = createLogger('test', 'silent');
const parts = { bus, log, leadership: { instance: 'new', active: true } };
const query = { kind: 'events', limit: 1, startMs: 0, backward: false };

const send = (subject, data) => bus.publish(`tagbridge.${subject}`, Buffer.from(JSON.stringify({ format: 1, data })));
const listen = (t, subject, receive) =>
  t.after(bus.subscribe(`tagbridge.${subject}`, (payload) => receive(JSON.parse(Buffer.from(payload)).data)));
const exchange = (t, to, data, from) =>
  new Promise((resolve) => {
    listen(t, from, resolve);
    send(to, data);
  });

test('an older caller is answered by the historian', async (t) => {
  const events = async ({ limit }) => {
    if (limit === 0) throw new StatusError(Status.BadOutOfRange, 'no room');
    return { items: [{ id: 'e' }], next: 'n' };
  };
  t.after(serveHistory(bus, { events }, log));
  const askAs = (caller, query) =>
    exchange(t, 'history.requests', { caller, id: 7, query }, `history.replies.${caller}`);
  assert.deepEqual(await askAs('a', query), { id: 7, events: [{ id: 'e' }], next: 'n' });
  const { refusal } = await askAs('b', { ...query, limit: 0 });
  assert.deepEqual([refusal.status, refusal.reason], [Status.BadOutOfRange, 'no room']);
});

test('an older historian is understood', async (t) => {
  await bus.bucket({ name: 'fleet' }).put('old', { service: 'historian' });
  const replies = [{ events: [{ id: 'e' }] }, { refusal: { status: Status.BadOutOfRange, reason: 'no room' } }];
  listen(t, 'history.requests', ({ caller, id, query: got }) => {
    assert.deepEqual(got, query);
    // A replica without its database answers first.
    if (replies.length === 2)
      send(`history.replies.${caller}`, { refusal: { status: 0x809e0000, reason: 'no file' }, id });
    if (replies.length > 0) send(`history.replies.${caller}`, { ...replies.shift(), id });
  });
  const reader = createHistoryReader(bus);
  assert.deepEqual((await reader.events(query)).items, [{ id: 'e' }]);
  await assert.rejects(reader.events(query), { status: Status.BadOutOfRange, message: 'no room' });
});

test('an older caller is answered by the automation service', async (t) => {
  const answer = async ({ verb }) =>
    verb === 'queues' ? { result: [] } : Promise.reject(new RequestError('NOT_FOUND', 'none'));
  t.after(serveRequests(parts, automationChannel, answer));
  const askFor = (id, verb) =>
    exchange(t, 'automation.requests', { id, instance: 'new', verb, request: {} }, `automation.replies.${id}`);
  assert.deepEqual((await askFor('a', 'queues')).result, []);
  const { refusal } = await askFor('b', 'retry');
  assert.deepEqual([refusal.code, refusal.error], ['NOT_FOUND', 'none']);
});

test('an older automation service is understood', async (t) => {
  await bus.bucket({ name: 'automation-lease' }).put('automation', { instance: 'old' });
  listen(t, 'automation.requests', ({ id, instance, verb, request }) => {
    const refusal = { code: 'NOT_FOUND', error: `${instance} lacks ${request.target}` };
    send(`automation.replies.${id}`, verb === 'queues' ? { result: [] } : { refusal });
  });
  assert.deepEqual(await askAutomation(bus, 'queues', {}), []);
  await assert.rejects(askAutomation(bus, 'retry', { target: 'mes' }), { code: 'NOT_FOUND', message: 'old lacks mes' });
});

test('an older caller is answered by the evaluating alarms service, and by no standby', async (t) => {
  const standby = { ...parts, leadership: { instance: 'standby', active: false } };
  t.after(serveRequests(standby, alarmChannel, async () => ({ status: Status.BadNotConnected })));
  t.after(serveRequests(parts, alarmChannel, async ({ user }) => ({ status: Status.Good, reason: user })));
  const request = { verb: 'Shelve', alarm: 'a/b', durationMs: null, id: 'x', user: 'anna' };
  assert.deepEqual(await exchange(t, 'alarms.requests', request, 'alarms.replies'), {
    status: 0,
    reason: 'anna',
    id: 'x',
  });
});

test('an older alarms service is understood', async (t) => {
  await bus.bucket({ name: 'alarm-lease' }).put('alarms', { instance: 'old' });
  listen(t, 'alarms.requests', ({ id, verb, alarm, user }) =>
    send('alarms.replies', { id, status: 0, reason: `${user} ${verb} ${alarm}` }),
  );
  const actions = ['a/1', 'a/2'].map((alarm) => ({ verb: 'Confirm', alarm }));
  const outcomes = await actOnAlarms(
    { bus, audit: createAuditLog(bus, log) },
    { name: 'anna', via: 'opcua', roles: ['AlarmAck'] },
    actions,
  );
  assert.deepEqual(
    outcomes.map(({ reason }) => reason),
    ['anna Confirm a/1', 'anna Confirm a/2'],
  );
});
