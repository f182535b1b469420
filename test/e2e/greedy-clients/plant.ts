import { once } from 'node:events';
import { request } from 'node:http';
import { after } from 'node:test';
import { startGateway } from '../../support/gateway.ts';
import { stallUaClient } from '../../support/greedy.ts';
import { connectUa } from '../../support/opcua-client.ts';
import { startScadaServer } from '../../support/scada.ts';
import { waitFor } from '../../support/wait.ts';

export const mebibyte = 2 ** 20;
const shapes = {
  n: { type: 'int32' },
  text: { type: 'string' },
  label: { type: 'string', history: true },
  trip: { type: 'bool' },
};
export const plc = await startScadaServer({ after }, shapes);
export const tags = Object.fromEntries(
  Object.entries(shapes).map(([name, shape]) => [name, { address: name, ...shape }]),
);
tags.trip.alarms = { tripped: { equals: true } };
// The device answers from this process, which is busy for seconds with its own huge requests.
const device = { host: '127.0.0.1', port: plc.port, scan: '50ms', timeout: '30s', tags };
export const plant = {
  version: 1,
  plant: 'greedy',
  opcua: { profiles: ['None'], anonymous: 'write' },
  groups: { line: { protocol: 'scada', devices: { plc: device } } },
};
export const gateway = await startGateway({
  plant,
  env: {
    TAGBRIDGE_OPCUA_MAX_SESSION_QUEUE_MIB: '4',
    TAGBRIDGE_OPCUA_MAX_QUEUE_MIB: '6',
    TAGBRIDGE_MANAGEMENT_MAX_WATCH_MIB: '1',
  },
});
const bystander = await connectUa(gateway.opcuaUrl);
export const watched = await bystander.subscribe('plc/n', { samplingInterval: 10 });
await waitFor('a Good value', () => watched.latest()?.status === 'Good');
export const firstGood = watched.readings.length - 1;
after(() => bystander.close().finally(gateway.stop));

const facade = (await gateway.manage('ListFleet')).find(({ service }) => service === 'facade');

export async function metric(name: string): Promise<number> {
  const text = await (await fetch(`http://${facade.http}/metrics`)).text();
  return Number(new RegExp(`^tagbridge_opcua_${name} (\\S+)`, 'm').exec(text)[1]);
}

export let count = 0;

/** Changes both tags, and waits until the bystander has seen it. */
export async function change(textLength = 0): Promise<void> {
  count++;
  if (textLength > 0) plc.put('text', String(count).padEnd(textLength));
  plc.put('n', count);
  await waitFor('the change', () => watched.latest().value === count);
}

export async function stall(t, path: string, options = {}, url = gateway.opcuaUrl) {
  const client = await stallUaClient(url, [path], options);
  t.after(client.close);
  return client;
}

export function postManagement(body: string) {
  const sent = request(`${gateway.url}/management`, { method: 'POST', headers: { 'x-api-key': gateway.apiKey } });
  return once(sent.end(body), 'response').then(([response]) => response);
}
