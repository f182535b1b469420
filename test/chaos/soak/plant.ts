import { resolvePlant } from '../../../libs/plant/loader/load.ts';
import { protocols } from '../../../services/cli/protocols.ts';
import { startModbusSimulator } from '../../../services/driver-modbus/simulator/index.ts';
import { startFaultProxy } from '../../support/fault-proxy.ts';

const host = '127.0.0.1';
/** Each is asked for again every 10 s, which makes some 70 exception replies a second. */
const holes = Array.from({ length: 750 }, (_, at) => `holding:${2 * at}`);

const numbered = (count: number, prefix: string, tag) =>
  Object.fromEntries(Array.from({ length: count }, (_, at) => [`${prefix}${at}`, tag(at)]));

const working = {
  scan: '250ms',
  timeout: '1s',
  tags: numbered(100, 't', (at) => ({ address: `holding:${2 * at}`, type: 'int32', access: 'Operate' })),
};
const refusing = {
  scan: '100ms',
  timeout: '10s',
  tags: numbered(holes.length, 't', (at) => ({ address: holes[at], type: 'uint16' })),
};

function plantOf(devices) {
  const groups = { line: { protocol: 'modbus', devices } };
  return { version: 1, plant: 'soak', opcua: { profiles: ['None'], anonymous: 'write' }, groups };
}

async function startDevice(name: string, keys, options = {}) {
  const { devices } = resolvePlant(plantOf({ [name]: { host, ...keys } }), protocols);
  const simulator = await startModbusSimulator({ host, port: 0, devices, ...options });
  const link = await startFaultProxy(simulator.port);
  // The proxy's list of requests is of no use here, and would grow for the whole run.
  setInterval(() => link.seen.requests.splice(0), 10_000);
  return { simulator, link, keys: { host, port: link.port, ...keys } };
}

/** `steady` and `flaky` change ten of their tags twice a second. `refusing` has none of its tags' addresses. */
export async function startPlant(counts: { exceptions: number }) {
  const plcs = {
    steady: await startDevice('steady', working),
    flaky: await startDevice('flaky', working),
    refusing: await startDevice('refusing', refusing, { holes }),
  };
  plcs.refusing.link.everyReply((reply, wire) => {
    if (reply[7] & 0x80) counts.exceptions++;
    return wire.send(reply);
  });
  let value = 0;
  setInterval(() => {
    for (const name of ['steady', 'flaky']) {
      for (let at = 0; at < 10; at++) plcs[name].simulator.set(name, `t${at}`, ++value);
    }
  }, 500);

  /** With one more device, which is not polled, and has this many tags in its one folder. */
  function text(folderSize: number) {
    const tags = numbered(folderSize, `all/of${folderSize}-`, (at) => ({
      address: `holding:${at % 1000}`,
      type: 'uint16',
    }));
    const devices = Object.fromEntries(Object.entries(plcs).map(([name, { keys }]) => [name, keys]));
    return JSON.stringify(plantOf({ ...devices, big: { host, port: plcs.steady.link.port, enabled: false, tags } }));
  }
  return { flakyLink: plcs.flaky.link, text };
}
