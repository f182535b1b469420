// A real driver pod, asked for the alarms and the history of an OPC UA server.
import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { HistoryReadRequest, HistoryReadResult, ReadRawModifiedDetails } from 'node-opcua';
import { isGood, statusName } from '../../libs/core/values/status.ts';
import { DriverClient } from '../../libs/core/wire/gen/tagbridge/v1/driver.ts';
import { decodeStructure, encodeStructure } from '../../libs/hosts/opcua/structures.ts';
import { credentials } from '../../libs/platform/grpc/index.ts';
import { tokenMetadata } from '../../libs/platform/grpc/internal-token.ts';
import { startAlarmServer } from '../support/alarm-server.ts';
import { startFaultProxy } from '../support/fault-proxy.ts';
import { internalToken } from '../support/pod.ts';
import { startPods } from '../support/pods.ts';
import { freeze } from '../support/processes.ts';
import { waitFor } from '../support/wait.ts';

const [server, plant] = await Promise.all([startAlarmServer(), startPods({})]);
const proxy = await startFaultProxy(server.port);
server.space.installHistoricalDataNode(server.heat);
const tags = { heat: { address: server.heat.nodeId.toString(), type: 'float64' } };
const scada = { endpoint: `opc.tcp://127.0.0.1:${proxy.port}`, passAlarms: true, scan: '100ms', timeout: '20s', tags };
await plant.publish({}, { old: { protocol: 'opcua', devices: { scada } } });
const pod = await plant.startPod('pod', 'old');
const seen = [];
const watch = plant.tags.watchAlarms('scada', (alarms) => seen.push(alarms));
after(async () => {
  watch.close();
  await Promise.all([plant.stop(), proxy.close(), server.stop()]);
});

const hot = (check) =>
  waitFor(
    'the alarm',
    () => isGood(seen.at(-1).status) && check(seen.at(-1).events.at(-1)) && seen.at(-1).events.at(-1),
  );
const becomes = (status) => waitFor(status, () => statusName(seen.at(-1).status) === status);
const historyReadDetails = new ReadRawModifiedDetails({
  startTime: new Date(1),
  endTime: new Date('2200'),
  isReadModified: false,
});
const request = encodeStructure(new HistoryReadRequest({ historyReadDetails, timestampsToReturn: 0 }));
const lastOf = ({ response }) =>
  decodeStructure(response, new HistoryReadResult({})).historyData.dataValues.at(-1).value.value;

test("a server's alarms and history come through their own calls", async () => {
  await becomes('Good');
  server.heatTo(120);
  const { conditionId, eventId } = await hot(({ active, acked }) => active && !acked);
  const { status } = await plant.tags.actOnAlarm('scada', { conditionId, eventId, verb: 'Comment', comment: 'seen' });
  assert.equal(statusName(status), 'Good');
  await hot(({ comment }) => comment === 'seen');
  assert.equal(lastOf(await plant.tags.readHistory('scada/heat', request)), 120);
  assert.equal(statusName((await plant.tags.readHistory('scada/none', request)).status), 'BadConfigurationError');
});

test('an older pod still finds the alarms in their tag, and has its calls taken through Write', async (t) => {
  const shown = await waitFor('the tag', async () => {
    const { events, complete } = JSON.parse((await plant.read('scada/_upstream/alarms', 0)).value);
    return complete && events.at(-1).comment === 'seen' && events.at(-1);
  });
  const claim = await plant.claimOf('scada');
  const client = new DriverClient(claim.value.grpc, credentials.createInsecure());
  t.after(() => client.close());
  const action = Buffer.from(
    JSON.stringify({ conditionId: shown.conditionId, eventId: shown.eventId, verb: 'Acknowledge' }),
  );
  const items = [
    { tag: 'heat', access: 'ViewOnly', call: { service: 'HistoryRead', request } },
    { tag: '_upstream/alarms', access: 'ViewOnly', call: { service: 'ConditionCall', request: action } },
    { tag: 'heat', access: 'ViewOnly', call: { service: 'Other', request } },
  ];
  const write = { device: 'scada', epoch: BigInt(claim.revision), caller: 'old', sequence: 1n, notAfterMs: 0, items };
  const { outcomes } = await new Promise((resolve, reject) =>
    client.write(write, tokenMetadata(internalToken), (error, answer) => (error ? reject(error) : resolve(answer))),
  );
  assert.deepEqual(
    outcomes.map(({ quality }) => quality.symbolicName),
    ['Good', 'Good', 'BadNotSupported'],
  );
  assert.equal(lastOf(outcomes[0]), 120);
  await hot(({ acked }) => acked);
});

test('the alarms are not Good while the server is away, and come back with it', async () => {
  for (const heat of [20, 120]) server.heatTo(heat);
  await hot(({ active, acked }) => active && !acked);
  proxy.setMode('reset');
  await becomes('BadCommunicationError');
  assert.equal(statusName((await plant.tags.readHistory('scada/heat', request)).status), 'BadNotConnected');
  proxy.setMode('pass');
  await hot(({ active }) => active);
});

test('the alarms are not Good while their pod is frozen, and come back with it', async () => {
  freeze(pod.child.pid);
  await becomes('UncertainLastUsableValue');
  pod.child.kill('SIGCONT');
  await hot(({ active }) => active);
});

test('a handover to another pod does not make the alarms Uncertain or lost', async () => {
  const before = seen.length;
  await (await plant.startPod('next', 'old')).applied(2);
  await pod.stop();
  await waitFor("the new owner's list", () => seen.length > before && isGood(seen.at(-1).status));
  assert.deepEqual(
    seen.slice(before).filter(({ status }) => !/^(Good|BadWaitingForInitialData)$/.test(statusName(status))),
    [],
  );
});
