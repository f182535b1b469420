// A gateway with a Modbus device to record, behind a fault proxy.
import { resolvePlant } from '../../libs/plant/loader/load.ts';
import { protocols } from '../../services/cli/protocols.ts';
import { startModbusSimulator } from '../../services/driver-modbus/simulator/index.ts';
import { startFaultProxy } from './fault-proxy.ts';
import { startGateway } from './gateway.ts';
import { waitFor } from './wait.ts';

const host = '127.0.0.1';
const word = (address, keys = {}) => ({ address: `holding:${address}`, type: 'uint16', ...keys });

/** `keys` are the device's, `groups` further groups, and `top` further keys of the plant. */
export function historyPlant(port, { keys = {}, groups = {}, top = {} } = {}) {
  const tags = {
    level: word(0, { alarms: { high: { high: 100, severity: 800 }, odd: { equals: 7, severity: 200 } } }),
    steady: word(1, { scan: 'demand' }),
    live: word(2, { history: false }),
    list: word(4, { count: 3 }),
    job: { address: 'holding:10', type: 'string', length: 8 },
  };
  const plc = { host, port, area: 'hall', scan: '50ms', timeout: '5s', history: true, tags, ...keys };
  const opcua = { profiles: ['None'], anonymous: 'read' };
  return { plant: 'records', opcua, groups: { line: { protocol: 'modbus', devices: { plc } }, ...groups }, ...top };
}

export async function startHistoryPlant(options = {}) {
  const { devices } = resolvePlant(historyPlant(1), protocols);
  const plc = await startModbusSimulator({ host, port: 0, devices });
  const proxy = await startFaultProxy(plc.port);
  const env = { TAGBRIDGE_HISTORY_FLUSH_MS: '1500', TAGBRIDGE_HISTORY_RESERVE_BYTES: '0' };
  const gateway = await startGateway({ plant: historyPlant(proxy.port, options), env });
  const ever = { from: '2020-01-01T00:00:00Z', to: '2200-01-01T00:00:00Z' };
  const samplesOf = async (tag) => (await gateway.manage('ReadHistory', { path: `plc/${tag}`, ...ever })).samples;

  /** Resolves when the gateway has seen the value. */
  async function set(tag, value) {
    plc.set('plc', tag, value);
    await waitFor(`${tag} to be ${value}`, async () => {
      const [read] = await gateway.manage('ReadTags', { paths: [`plc/${tag}`] });
      return read.status === 'Good' && String(read.value) === String(value);
    });
  }

  /** Resolves, with all of the tag's samples, when its history ends with these values or statuses. */
  const endsWith = (tag, ...expected) =>
    waitFor(
      `the history of ${tag} to end with ${expected}`,
      async () => {
        const samples = await samplesOf(tag);
        const shown = samples.map(({ value, status }) => value ?? status);
        if (String(shown.slice(-expected.length)) !== String(expected)) throw new Error(`it is ${shown}`);
        return samples;
      },
      120_000,
    );

  return {
    gateway,
    proxy,
    set,
    /** Without waiting for the gateway. */
    put: (tag, value) => plc.set('plc', tag, value),
    samplesOf,
    endsWith,
    apply: (changes) =>
      gateway.manage('ApplyPlant', { text: JSON.stringify(historyPlant(proxy.port, changes)), wait: true }),
    async stop() {
      await gateway.stop();
      await Promise.all([proxy.close(), plc.close()]);
    },
  };
}
