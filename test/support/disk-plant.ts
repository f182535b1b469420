// A gateway with one recorded Modbus tag and an OPC UA subscriber, for the tests of a failing disk.
import { coerceNodeId } from 'node-opcua';
import { resolvePlant } from '../../libs/plant/loader/load.ts';
import { protocols } from '../../services/cli/protocols.ts';
import { startModbusSimulator } from '../../services/driver-modbus/simulator/index.ts';
import { type GatewayOptions, startGateway } from './gateway.ts';
import { historyPlant } from './history-plant.ts';
import { connectUa } from './opcua-client.ts';
import { waitFor } from './wait.ts';

export async function startDiskPlant(options: GatewayOptions) {
  const { devices } = resolvePlant(historyPlant(1), protocols);
  const plc = await startModbusSimulator({ host: '127.0.0.1', port: 0, devices });
  const plant = historyPlant(plc.port);
  const env = { TAGBRIDGE_HISTORY_FLUSH_MS: '500', ...options.env };
  let level = 200;

  async function start(given: GatewayOptions) {
    const gateway = await startGateway({ ...options, env, ...given });
    const ua = await connectUa(gateway.opcuaUrl);
    return { gateway, ua, watch: await ua.subscribe('plc/level') };
  }

  const rig = {
    ...(await start({ plant }).catch(async (error) => {
      await plc.close();
      throw error;
    })),
    plant,
    /** Changes the tag in the PLC, and gives the new value once the subscriber has it. */
    async step(): Promise<number> {
      const value = ++level;
      plc.set('plc', 'level', value);
      await waitFor(`the value ${value}`, () => rig.watch.readings.at(-1)?.value === value);
      return value;
    },
    recorded: (...values: number[]) =>
      waitFor(
        `${values} in the history`,
        async () => {
          const ever = { from: '2020-01-01T00:00:00Z', to: '2200-01-01T00:00:00Z' };
          const { samples } = await rig.gateway.manage('ReadHistory', { path: 'plc/level', ...ever });
          return values.every((value) => samples.some((sample) => sample.value === value));
        },
        90_000,
      ),
    serviceLevel: async () => (await rig.ua.read(coerceNodeId('i=2267'))).value,
    problems: async (): Promise<string> => (await rig.gateway.manage('GetHealthSummary')).problems.join('\n'),
    async stopGateway() {
      await rig.ua.close().catch(() => undefined);
      await rig.gateway.stop();
    },
    /** On the stored plant. */
    startGateway: async (given: GatewayOptions = {}) => void Object.assign(rig, await start(given)),
    async stop() {
      await rig.stopGateway();
      await plc.close();
    },
  };
  return rig;
}
