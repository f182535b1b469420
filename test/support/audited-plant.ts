// A small plant that can be changed through every door, and a PLC that lists what it was sent.
import { resolvePlant } from '../../libs/plant/loader/load.ts';
import { protocols } from '../../services/cli/protocols.ts';
import { startModbusSimulator } from '../../services/driver-modbus/simulator/index.ts';

export async function startAuditedPlant(more = {}, deviceKeys = {}) {
  const tag = (at) => ({ address: `holding:${at}`, type: 'uint16', access: 'Operate' });
  const tags = Object.fromEntries(
    ['opcua', 'grpc', 'management', 'console', 'script'].map((door, at) => [door, tag(at)]),
  );
  const device = (port) => ({ host: '127.0.0.1', port, scan: '200ms', timeout: '10s', tags, ...deviceKeys });
  const plantOn = (port) => ({
    version: 1,
    plant: 'audited',
    opcua: { profiles: ['None', 'Basic256Sha256-SignAndEncrypt'], anonymous: 'write' },
    groups: { line: { protocol: 'modbus', devices: { plc: device(port) } } },
    ...more,
  });
  const plc = await startModbusSimulator({
    host: '127.0.0.1',
    port: 0,
    devices: resolvePlant(plantOn(1), protocols).devices,
  });
  const written = [];
  plc.onWrite((_device, name, value) => written.push(`plc/${name} ${value}`));
  return { plc, written, plant: plantOn(plc.port) };
}

export const post = (url: string, body: object, headers = {}) =>
  fetch(url, {
    method: 'POST',
    body: JSON.stringify(body),
    headers: { 'content-type': 'application/json', ...headers },
  });
