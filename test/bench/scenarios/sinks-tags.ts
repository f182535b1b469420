import type { Bench, Scenario } from '../support/bench.ts';
import { percentDelivered } from '../support/changes.ts';
import { startPlcs } from '../support/plcs.ts';
import { measureDelivery, recordUsage, startBroker, startSinkRig } from '../support/sinks.ts';
import { createTally, subscribe } from '../support/subscriber.ts';
import { measure } from '../support/usage.ts';

async function measureRate(bench: Bench, url: string) {
  const size = { devices: 10, tagsPerDevice: bench.sized(2020) };
  const [plcs, tally] = [await startPlcs(size), createTally(size)];
  const subscriber = await subscribe(url, 'tag', tally.hear);
  const rig = await startSinkRig(plcs, size, { type: 'mqtt', url });
  const result = await measureDelivery('20,200 a second', rig.processes, tally, bench.seconds(30));
  await Promise.all([rig.stop(), subscriber.close()]);
  await plcs.close();
  const atLeast = bench.sized(20_000);
  bench.record({ id: 'rate', label: 'Messages delivered', value: result.rate, unit: 'a second', atLeast });
  bench.record({ id: 'delivered', label: 'Of all changes', value: percentDelivered(result), unit: '%', atLeast: 100 });
  recordUsage(bench, 'At that rate', result);
}

async function measureLatency(bench: Bench, url: string) {
  const size = { devices: 10, tagsPerDevice: bench.sized(100) };
  const plcs = await startPlcs(size, { stamped: true });
  const times: number[] = [];
  // A float32 holds the time in milliseconds up to this.
  const subscriber = await subscribe(url, 'tag', (_device, _tag, stamp) => times.push((Date.now() - stamp) % 2 ** 24));
  const rig = await startSinkRig(plcs, size, { type: 'mqtt', url });
  times.length = 0;
  await measure('1,000 a second', rig.processes, bench.seconds(30));
  const sorted = times.toSorted((a, b) => a - b);
  await Promise.all([rig.stop(), subscriber.close()]);
  await plcs.close();
  const at = (share: number) => sorted[Math.ceil(share * sorted.length) - 1];
  bench.record({
    id: 'latency',
    label: 'Device answer to subscriber at 1,000 a second, p99',
    value: at(0.99),
    unit: 'ms',
    atMost: 100,
    note: `median ${at(0.5)}, most ${at(1)} ms, of ${sorted.length.toLocaleString('en-US')}`,
  });
}

export default {
  order: 81,
  about:
    'An `mqtt` sink sends each change to Mosquitto as a retained message at QoS 1. First 20,200 tags on 10 devices change each second, then 1,000.',
  limitSeconds: 200,
  async run(bench) {
    for (const part of [measureRate, measureLatency]) {
      const broker = await startBroker();
      await part(bench, broker.url);
      await broker.close();
    }
  },
} satisfies Scenario;
