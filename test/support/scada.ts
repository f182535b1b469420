import { resolvePlant } from '../../libs/plant/loader/load.ts';
import { ScadaChannel } from '../../libs/sdk/client/channel.ts';
import { protocols } from '../../services/cli/protocols.ts';
import { startScadaSimulator } from '../../services/driver-scada/simulator/index.ts';

/** A TypedValue: `typed('int32', 5)`. */
export const typed = (field, value) => ({ value: { $case: `${field}Value`, value } });

export const typedArray = (field, values) => typed('array', { values: { $case: `${field}Values`, value: { values } } });

/** A session on the bare protocol, with none of the client's retries or checks. */
export async function openScadaSession(address, apiKey, clientId = 'test') {
  const channel = new ScadaChannel({ address, apiKey });
  const { sessionId } = await channel.call('connect', { clientId, apiKey: '' }).catch((error) => {
    channel.close();
    throw error;
  });
  const waitDefaults = { items: [], flagTag: '', timeoutMs: 0, pollIntervalMs: 0 };
  const stream = (tags, request = {}, options = {}) =>
    channel.subscribe({ sessionId, tags, samplingMs: 0, ...request }, options);
  return {
    channel,
    sessionId,
    call: (method, request = {}, options = {}) =>
      channel.call(method, { sessionId, ...waitDefaults, ...request }, options),
    stream,
    watch: (tags, request = {}, options = {}) => collect(stream(tags, request, options)),
    close: () => channel.close(),
  };
}

/** Drains an async iterable in the background. `ended` resolves to its error, or to undefined. */
export function collect(iterable) {
  const seen = [];
  const drain = async () => {
    for await (const item of iterable) seen.push(item);
  };
  return { seen, ended: drain().catch((error) => error) };
}

/** A device of the scada protocol, as the plant loader resolves it. */
export function scadaDevice(keys) {
  const groups = { upstream: { protocol: 'scada', devices: { server: { host: '127.0.0.1', ...keys } } } };
  return resolvePlant({ version: 1, plant: 'test', groups }, protocols).devices[0];
}

/** A simulator whose tags' addresses are their names: `{ level: { type: 'float32' } }`. It ends with the test. */
export async function startScadaServer(t, shapes, { device = {}, ...options } = {}) {
  const tags = Object.fromEntries(Object.entries(shapes).map(([name, shape]) => [name, { address: name, ...shape }]));
  const devices = [scadaDevice({ tags, ...device })];
  const simulator = await startScadaSimulator({ host: '127.0.0.1', port: 0, devices, ...options });
  t.after(() => simulator.close());
  return {
    ...simulator,
    address: `127.0.0.1:${simulator.port}`,
    put: (tag, value) => simulator.set('server', tag, value),
  };
}
