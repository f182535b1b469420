// One gateway for all the facade's cases, with a simulator behind each device.
import assert from 'node:assert/strict';
import { NodeId, NodeIdType } from 'node-opcua';
import { resolvePlant } from '../../../libs/plant/loader/load.ts';
import { protocols } from '../../../services/cli/protocols.ts';
import { startModbusSimulator } from '../../../services/driver-modbus/simulator/index.ts';
import { startScadaSimulator } from '../../../services/driver-scada/simulator/index.ts';
import { startFaultProxy } from '../../support/fault-proxy.ts';
import { startGateway } from '../../support/gateway.ts';
import { connectUa } from '../../support/opcua-client.ts';
import { waitFor } from '../../support/wait.ts';

/** For each tag type: the NodeId of its DataType in Part 6, and two values. */
export const types = {
  bool: [1, true, false],
  int8: [2, -128, 127],
  uint8: [3, 255, 1],
  int16: [4, -32768, 32767],
  uint16: [5, 65535, 2],
  int32: [6, -(2 ** 31), 2 ** 31 - 1],
  uint32: [7, 2 ** 32 - 1, 3],
  int64: [8, -(2n ** 63n), 2n ** 53n + 1n],
  uint64: [9, 2n ** 64n - 1n, 2n ** 32n],
  float32: [10, -0.15625, Number.POSITIVE_INFINITY],
  float64: [11, Math.PI, Number.NaN],
  string: [12, 'Größe', 'ok'],
  datetime: [13, new Date('2026-03-01T06:00:00Z'), new Date('2100-01-01T00:00:01Z')],
  bytes: [15, Buffer.of(0, 1, 2, 3, 4, 255), Buffer.of(9, 8, 7, 6, 5, 4)],
};

const host = '127.0.0.1';
const at = (register: number, type: string, keys = {}) => ({ address: `holding:${register}`, type, ...keys });
const open = { access: 'Operate' };

function typedTags() {
  const entries = Object.keys(types).flatMap((type, index) => {
    const keys = { ...open, ...(type === 'string' || type === 'bytes' ? { length: 6 } : {}) };
    const place = (offset: number) => (type === 'bool' ? { address: `coil:${offset}` } : {});
    return [
      [`one/${type}`, at(index * 20, type, { ...keys, ...place(0) })],
      ...(type === 'bytes' ? [] : [[`many/${type}`, at(index * 20 + 4, type, { ...keys, ...place(4), count: 4 })]]),
    ];
  });
  return Object.fromEntries(entries);
}

function plantAt({ modbus, proxy, scada }) {
  const unit = (unitId: number, keys: object) => ({ host, port: modbus, unitId, timeout: '20s', ...keys });
  return {
    version: 1,
    plant: 'facade',
    opcua: { profiles: ['None'], anonymous: 'write' },
    groups: {
      line: {
        protocol: 'modbus',
        devices: {
          plc: unit(1, {
            scan: '50ms',
            area: 'hall/cell',
            tags: {
              ...typedTags(),
              level: at(300, 'float32', { ...open, units: 'bar', range: [0, 200], description: 'In the tank' }),
              scaled: at(302, 'int16', { ...open, scale: 0.5, units: 'furlong' }),
              shown: at(303, 'uint16'),
              secured: at(304, 'uint16', { access: 'SecuredWrite' }),
              motor: at(305, 'uint16', open),
              'drive/speed; µ=1': at(306, 'uint16'),
              comes: at(400, 'uint16'),
            },
          }),
          hourly: unit(2, { scan: '1h', tags: { a: at(0, 'uint16'), b: at(1, 'uint16') } }),
          lazy: unit(3, { scan: 'demand', tags: { a: at(0, 'uint16') } }),
          off: unit(4, { enabled: false, tags: { a: at(0, 'uint16', open) } }),
          flaky: unit(5, { port: proxy, scan: '100ms', timeout: '1s', tags: { a: at(0, 'uint16', open) } }),
        },
      },
      site: {
        protocol: 'scada',
        devices: {
          upstream: {
            host,
            port: scada,
            timeout: '20s',
            tags: { flow: { address: 'Flow', type: 'float64' }, trend: { address: 'Trend', type: 'int32', count: 4 } },
          },
        },
      },
    },
  };
}

export async function startRig() {
  const { devices } = resolvePlant(plantAt({ modbus: 1, proxy: 1, scada: 1 }), protocols);
  const of = (protocol: string) => ({ host, port: 0, devices: devices.filter((one) => one.protocol === protocol) });
  const plc = await startModbusSimulator(of('modbus'));
  const upstream = await startScadaSimulator(of('scada'));
  const proxy = await startFaultProxy(plc.port);
  const plant = plantAt({ modbus: plc.port, proxy: proxy.port, scada: upstream.port });
  const closeDevices = () => Promise.all([proxy.close(), plc.close(), upstream.close()]);
  const gateway = await startGateway({ plant }).catch(async (error) => {
    await closeDevices();
    throw error;
  });
  const ua = await connectUa(gateway.opcuaUrl);
  const { namespace } = await ua.nodeId('plc/level');

  return {
    plc,
    upstream,
    proxy,
    gateway,
    ua,
    /** Any NodeId in the namespace of the Modbus devices. */
    node: (identifier: string) => new NodeId(NodeIdType.STRING, identifier, namespace),
    /** Publishes the first plant with these changes, and waits for the rollout. */
    async publish(change = (_plant) => {}) {
      const next = structuredClone(plant);
      change(next);
      const { rollout } = await gateway.manage('ApplyPlant', { text: JSON.stringify(next), wait: true });
      assert.equal(rollout.state, 'Completed', rollout.error);
    },
    /** A subscription that has had its first notification, and ends with the test. */
    async watch(t, path, options = {}) {
      const watch = await ua.subscribe(path, options);
      t.after(() => watch.close());
      await waitFor(`the first value of ${path}`, watch.latest);
      return watch;
    },
    async stop() {
      await ua.close();
      await gateway.stop();
      await closeDevices();
    },
  };
}

/** Waits until a subscription's latest notification is this one. */
export function shows(watch, status: string, value: unknown = null) {
  return waitFor(`${status} ${value}`, () => {
    assert.deepEqual([watch.latest()?.status, watch.latest()?.value], [status, value]);
    return watch.latest();
  });
}

export const brief = ({ status, value }) => [status, value];
