import { startFaultProxy } from '../../support/fault-proxy.ts';
import { waitFor } from '../../support/wait.ts';
import type { Scenario } from '../support/bench.ts';
import { startPlcs } from '../support/plcs.ts';
import { startBroker, startSinkRig } from '../support/sinks.ts';
import { createTally, subscribe } from '../support/subscriber.ts';
import { measure } from '../support/usage.ts';

export default {
  order: 84,
  about:
    '10,000 tags on 10 devices change each second. An `mqtt` sink with `payload: device` is cut off from Mosquitto for 10 minutes, by a proxy that swallows all it sends. The time to catch up includes the wait to reconnect.',
  limitSeconds: 900,
  async run({ sized, seconds, record }) {
    const size = { devices: 10, tagsPerDevice: sized(1000) };
    const [broker, plcs, tally] = [await startBroker(), await startPlcs(size), createTally(size)];
    const proxy = await startFaultProxy(broker.port);
    const subscriber = await subscribe(broker.url, 'json', tally.hear);
    const rig = await startSinkRig(plcs, size, {
      type: 'mqtt',
      url: `mqtt://127.0.0.1:${proxy.port}`,
      payload: 'device',
    });
    await waitFor('every tag', tally.isWhole);
    const [cutAt, countAtCut] = [performance.now(), tally.least()];
    tally.take();

    proxy.setMode('silent');
    const early = await measure('cut off, first half', rig.processes, seconds(600) / 2);
    const late = await measure('cut off, second half', rig.processes, seconds(600) / 2);
    const { backlog } = await rig.row();
    proxy.setMode('pass');
    const isCurrent = () => tally.least() >= countAtCut + (performance.now() - cutAt) / 1000 - 2;
    const catchingUp = await measure('catching up', rig.processes, () => waitFor('the backlog', isCurrent, 240_000));
    const { delivered, missed } = tally.take();
    await Promise.all([rig.stop(), subscriber.close()]);
    await Promise.all([plcs.close(), proxy.close(), broker.close()]);

    const amount = (count: number) => Math.round(count).toLocaleString('en-US');
    const note = `${amount(delivered)} delivered; the sink showed a backlog of ${amount(backlog)}`;
    record({ id: 'missing', label: 'Changes missing', value: missed, unit: '', atMost: 0, note });
    record({ id: 'catch up', label: 'Time to catch up', value: catchingUp.seconds, unit: 's', atMost: 120 });
    record({
      id: 'growth',
      label: 'Memory of driver, NATS and sinks in the second half of the outage, to the first',
      value: late.total.megabytes / early.total.megabytes,
      unit: '×',
      atMost: 1.1,
      note: Object.keys(late.of)
        .map((name) => `${name} ${amount(early.of[name].megabytes)} → ${amount(late.of[name].megabytes)} MB`)
        .join(', '),
    });
    record({
      id: 'memory',
      label: 'Memory of sinks while catching up',
      value: catchingUp.of.sinks.megabytes,
      unit: 'MB',
    });
  },
} satisfies Scenario;
