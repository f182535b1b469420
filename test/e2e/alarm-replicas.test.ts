import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Status } from '../../libs/core/values/status.ts';
import { actOnAlarms } from '../../libs/data/alarms/actions.ts';
import { alarmLog } from '../../libs/data/alarms/stores.ts';
import { createLogger } from '../../libs/platform/runtime/log.ts';
import { createAuditLog } from '../../libs/security/audit/audit-log.ts';
import { watchAlarms } from '../support/alarm-client.ts';
import { connectUa } from '../support/opcua-client.ts';
import { startPod } from '../support/pod.ts';
import { startPods } from '../support/pods.ts';
import { waitFor } from '../support/wait.ts';

test('a standby takes over the stored state, and every facade reports the same events', async (t) => {
  const plant = await startPods({
    tank: { tags: { level: { address: 'holding:0', type: 'uint16', alarms: { full: { high: 9 } } } } },
  });
  const clients = [];
  t.after(async () => {
    await Promise.allSettled(clients.map((client) => client.close()));
    await plant.stop();
  });
  const { bus, url } = plant.nats;
  async function start(service, instance, ...flags) {
    const pod = await startPod(url, service, [`--instance=${instance}`, ...flags]);
    plant.pods.set(instance, pod);
    await pod.applied(1);
    return pod;
  }
  async function watchFacade(instance) {
    const client = await connectUa((await start('facade', instance, '--opcua-port=0')).opcuaUrl);
    clients.push(client);
    return watchAlarms(client);
  }
  const [watches, evaluators] = await Promise.all([
    Promise.all([watchFacade('f1'), watchFacade('f2')]),
    Promise.all([start('alarms', 'a1'), start('alarms', 'a2')]),
    plant.startPod('line'),
  ]);
  const everywhere = (wanted) => Promise.all(watches.map((watch) => watch.until('level/full', wanted)));

  plant.plcs.tank.set('level', 10);
  const [one, other] = await everywhere({ active: true });
  assert.deepEqual(one, other);
  const anna = { name: 'anna', roles: ['AlarmAck'], via: 'management' };
  const action = { verb: 'Acknowledge', alarm: 'tank/level/full', eventId: one.eventId.toString('hex') };
  const audit = createAuditLog(bus, createLogger('test', 'silent'));
  assert.deepEqual(await actOnAlarms({ bus, audit }, anna, [action]), [{ status: Status.Good }]);

  const [leader] = await waitFor('one evaluator', async () => {
    const states = await Promise.all(evaluators.map((pod) => pod.status()));
    const active = evaluators.filter((_, at) => states[at].evaluating);
    return active.length === 1 && active;
  });
  await leader.stop('SIGKILL');
  plant.plcs.tank.set('level', 0);
  await everywhere({ active: false, acked: true, retain: false, user: 'anna' });
  const stored = async () =>
    (await Array.fromAsync(bus.log(alarmLog).read()))
      .flatMap(({ value }) => value.events.map(({ transition }) => transition))
      .filter((transition) => transition !== 'Changed');
  await waitFor('the log', async () => (await stored()).includes('Cleared'));
  assert.deepEqual(await stored(), ['Raised', 'Acknowledged', 'Cleared']);
});
