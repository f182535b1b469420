import assert from 'node:assert/strict';
import type { Scenario } from '../support/bench.ts';
import { numbered } from '../support/plant.ts';
import { startPlcs } from '../support/plcs.ts';
import { measureStored, recordUsage, startSinkRig } from '../support/sinks.ts';

const partitions = 3;

export default {
  order: 82,
  about:
    '104,000 tags on 10 devices change each second, and a `kafka` sink sends them to one broker on the same cores. The figure is the growth of the topic, by its offsets.',
  limitSeconds: 200,
  async run(bench) {
    const kafka = await (await import('../../interop/sinks/kafka.ts')).startKafka();
    await kafka.createTopics(['bench'], partitions);
    // A second's changes come at once, so the count of a span may be short by that many.
    const size = { devices: 10, tagsPerDevice: bench.sized(10_400) };
    const plcs = await startPlcs(size);
    const sink = { type: 'kafka', brokers: [`127.0.0.1:${kafka.ports.open}`], topic: 'bench' };
    const rig = await startSinkRig(plcs, size, sink);
    async function count() {
      const ends = await kafka.kcat(['-Q', ...numbered(partitions).flatMap((at) => ['-t', `bench:${at}:-1`])]);
      return [...ends.matchAll(/offset (\d+)/g)].reduce((sum, [, offset]) => sum + Number(offset), 0);
    }
    const result = await measureStored('Kafka', rig, count, bench.seconds(30));
    await rig.stop();
    await Promise.all([plcs.close(), kafka.close()]);
    assert.equal(result.dropped, 0);
    const atLeast = bench.sized(100_000);
    bench.record({ id: 'rate', label: 'Records stored', value: result.rate, unit: 'a second', atLeast });
    recordUsage(bench, 'Kafka', result);
  },
} satisfies Scenario;
