import { setTimeout as sleep } from 'node:timers/promises';
import type { Bench, Scenario } from '../support/bench.ts';
import { numbered } from '../support/plant.ts';
import { startMeasuredGateway } from '../support/rig.ts';
import { measure } from '../support/usage.ts';

/** By protocol, the address of each float32 tag. */
const addresses = {
  modbus: (index) => `holding:${index * 2}`,
  s7: (index) => `DB1,REAL${index * 4}`,
  logix: (index) => `Value_${index}`,
  ads: (index) => `GVL.value${index}`,
};
const host = '127.0.0.1';

async function measureProtocol({ sized, seconds, record }: Bench, protocol: string) {
  const { resolvePlant } = await import('../../../libs/plant/loader/load.ts');
  const { protocols } = await import('../../../services/cli/protocols.ts');
  const indexes = numbered(sized(10_000));
  const tags = Object.fromEntries(
    indexes.map((at) => [`t${at}`, { address: addresses[protocol](at), type: 'float32' }]),
  );
  const plantAt = (port) => ({
    plant: 'bench',
    groups: { line: { protocol, devices: { plc: { host, port, tags } } } },
  });
  const startSimulator = await protocols.get(protocol).loadSimulator();
  const simulator = await startSimulator({ host, port: 0, devices: resolvePlant(plantAt(1), protocols).devices });
  const gateway = await startMeasuredGateway({ plant: plantAt(simulator.port) });

  // A tenth of the tags at a time: the simulator shares this process, and must not keep a request waiting.
  let tick = 0;
  const program = setInterval(() => {
    for (let index = ++tick % 10; index < indexes.length; index += 10) simulator.set('plc', `t${index}`, tick);
  }, 100);

  /** So that the counters cover whole scans. */
  async function afterNextScan() {
    const { scans_total } = await gateway.deviceMetrics();
    for (; ; await sleep(100)) {
      const metrics = await gateway.deviceMetrics();
      if (metrics.scans_total > scans_total) return metrics;
    }
  }

  const first = await afterNextScan();
  const { total } = await measure(protocol, { driver: gateway.processes.driver }, seconds(5) - 0.5);
  const last = await afterNextScan();
  const rise = (counter) => last[`${counter}_total`] - first[`${counter}_total`];
  const scanMs = Math.round((1000 * rise('scan_seconds')) / rise('scans'));
  record({
    id: `${protocol} requests`,
    label: `${protocol}: requests a scan`,
    value: rise('requests') / rise('scans'),
    unit: '',
    atMost: protocol === 'modbus' ? 170 : undefined,
    note: `${scanMs} ms a scan, driver at ${total.cores.toFixed(2)} core`,
  });
  const faults = rise('scan_overruns') + last.bad_tags;
  record({ id: `${protocol} faults`, label: `${protocol}: overruns and Bad tags`, value: faults, unit: '', atMost: 0 });
  clearInterval(program);
  await gateway.stop();
  await simulator.close();
}

export default {
  order: 60,
  about: "One device of 10,000 changing float32 tags, scanned each second, against each protocol's simulator.",
  limitSeconds: 100,
  async run(bench) {
    for (const protocol of Object.keys(addresses)) await measureProtocol(bench, protocol);
  },
} satisfies Scenario;
