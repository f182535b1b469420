import { resolvePlant } from '../../../libs/plant/loader/load.ts';
import { protocols } from '../../../services/cli/protocols.ts';
import { startModbusSimulator } from '../../../services/driver-modbus/simulator/index.ts';
import { startGateway } from '../../support/gateway.ts';
import { waitFor } from '../../support/wait.ts';
import type { Scenario } from '../support/bench.ts';
import { numbered } from '../support/plant.ts';

function plantOf(port: number, tagsPerDevice: number) {
  const tag = (at) => [`t${at}`, { address: `holding:${at}`, type: 'uint16', alarms: { high: { high: 50 } } }];
  const tags = Object.fromEntries(numbered(tagsPerDevice).map(tag));
  const device = (at) => [`d${at}`, { host: '127.0.0.1', port, unitId: at + 1, scan: '250ms', timeout: '10s', tags }];
  const line = { protocol: 'modbus', devices: Object.fromEntries(numbered(10).map(device)) };
  return { plant: 'bench', opcua: { profiles: ['None'], anonymous: 'read' }, groups: { line } };
}

export default {
  order: 45,
  about:
    '10,000 tags on 10 devices, scanned every 250 ms, pass their limits at once. The time runs from the change in the ' +
    'devices until a node-opcua client, which selects 18 fields, has the last alarm.',
  limitSeconds: 120,
  async run({ sized, record }) {
    // Here, as every run of the benchmark loads every scenario.
    const { watchAlarms } = await import('../../support/alarm-client.ts');
    const { connectUa } = await import('../../support/opcua-client.ts');
    const { devices } = resolvePlant(plantOf(1, sized(1000)), protocols);
    const count = 10 * sized(1000);
    const plc = await startModbusSimulator({ host: '127.0.0.1', port: 0, devices });
    const gateway = await startGateway({ plant: plantOf(plc.port, sized(1000)) });
    const client = await connectUa(gateway.opcuaUrl);
    const { seen, refresh } = await watchAlarms(client);
    const { http } = (await gateway.manage('ListFleet')).find(({ service }) => service === 'alarms');
    await waitFor('every input to be Good', async () => {
      const metrics = await (await fetch(`http://${http}/metrics`)).text();
      return /^tagbridge_alarms_evaluating\S* 1$/m.test(metrics) && /^tagbridge_alarms_blind\S* 0$/m.test(metrics);
    });

    const beganAt = performance.now();
    for (const { name, tags } of devices) for (const tag of tags) plc.set(name, tag.name, 99);
    const raised = () => new Set(seen.filter(({ active }) => active).map(({ sourceName }) => sourceName)).size;
    await waitFor('every alarm', () => seen.length >= count && raised() === count, 60_000);
    const label = `${count.toLocaleString('en-US')} alarms raised at once reach a client`;
    record({ id: 'flood', label, value: (performance.now() - beganAt) / 1000, unit: 's', atMost: 5 });

    const refreshedAt = performance.now();
    const isWhole = (await refresh()).length === count;
    const value = isWhole ? (performance.now() - refreshedAt) / 1000 : Number.NaN;
    record({ id: 'refresh', label: 'ConditionRefresh of them all', value, unit: 's' });
    await client.close();
    await gateway.stop();
    await plc.close();
  },
} satisfies Scenario;
