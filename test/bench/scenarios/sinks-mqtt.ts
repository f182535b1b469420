import type { Scenario } from '../support/bench.ts';
import { percentDelivered } from '../support/changes.ts';
import { tagsIn, usualSize } from '../support/plant.ts';
import { startPlcs } from '../support/plcs.ts';
import { measureDelivery, recordUsage, startBroker, startSinkRig } from '../support/sinks.ts';
import { createTally, type Format, subscribe } from '../support/subscriber.ts';
import { buildTelegraf, startTelegraf, telegrafVersion } from '../support/telegraf.ts';

const outputText = (port: number) => `[[outputs.mqtt]]
servers = ["tcp://127.0.0.1:${port}"]
topic = 'telegraf/{{ .Tag "name" }}'
qos = 1
layout = "batch"
data_format = "json"`;

export default {
  order: 80,
  about: `100,000 Modbus tags on 10 devices change each second, and go to Mosquitto: through Telegraf ${telegrafVersion} as JSON, then through an \`mqtt\` sink with \`payload: device\`, then through a \`sparkplug\` sink. One subscriber checks every tag.`,
  limitSeconds: 300,
  prepare: buildTelegraf,
  async run(bench) {
    const size = usualSize(bench);
    const broker = await startBroker();
    const { url } = broker;

    /** Each has simulators of its own, since their counts follow the clock. */
    async function deliver(name: string, format: Format, start, atLeast?: number) {
      const [plcs, tally] = [await startPlcs(size), createTally(size)];
      const subscriber = await subscribe(url, format, tally.hear);
      const sender = await start(plcs);
      const result = await measureDelivery(name, sender.processes, tally, bench.seconds(30));
      await Promise.all([sender.stop(), subscriber.close()]);
      await plcs.close();
      const [value, note] = [percentDelivered(result), `${Math.round(result.rate).toLocaleString('en-US')} a second`];
      bench.record({ id: `${name} delivered`, label: `${name}: changes delivered`, value, unit: '%', atLeast, note });
      // One that falls behind must not look the cheaper for it.
      return { ...result, cores: result.total.cores * Math.max(1, tagsIn(size) / result.rate) };
    }

    const peer = await deliver('Telegraf', 'json', async (plcs) => {
      const { pid, stop } = await startTelegraf(bench.folder, plcs, size, outputText(broker.port));
      return { processes: { telegraf: pid }, stop };
    });
    bench.record({ id: 'Telegraf cpu', label: 'Telegraf: CPU', value: peer.cores, unit: 'core' });

    const sinks: [string, Format, object][] = [
      ['MQTT', 'json', { type: 'mqtt', url, payload: 'device' }],
      ['Sparkplug', 'sparkplug', { type: 'sparkplug', url, group: 'bench' }],
    ];
    for (const [name, format, sink] of sinks) {
      const result = await deliver(name, format, (plcs) => startSinkRig(plcs, size, sink), 100);
      recordUsage(bench, name, result);
      const value = result.cores / peer.cores;
      bench.record({ id: `${name} ratio`, label: `${name}: CPU, to Telegraf's`, value, unit: '×', atMost: 0.5 });
    }
    await broker.close();
  },
} satisfies Scenario;
