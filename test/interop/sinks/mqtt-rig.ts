// The MQTT sink's driver with a test in the host's place, and a reader of the broker.
import assert from 'node:assert/strict';
import mqtt from 'mqtt';
import { pino } from 'pino';
import { Status } from '../../../libs/core/values/status.ts';
import { mqttDriver } from '../../../services/sinks/mqtt/driver.ts';
import { mqttKeys } from '../../../services/sinks/mqtt/keys.ts';
import { waitFor } from '../../support/wait.ts';
import { type MosquittoOptions, startMosquitto } from './mosquitto.ts';

export const statusTopic = 'mill/_sinks/uns/status';

export function deviceOf(name: string, names: string[], type = 'int32') {
  const device = { name, namespace: 'plant' };
  const tags = names.map((tag) => ({ path: `${name}/${tag}`, name: tag, device, type, config: { name: tag, type } }));
  return { ...device, tags };
}

let sequence = 0;

/** The values go to the device's tags in their order. Undefined leaves a tag out. */
export function scanOf({ name, tags }, ...values: unknown[]) {
  const stamp = { status: Status.Good, timeMs: 1_800_000_000_000, sequence: ++sequence };
  const changes = values.flatMap((value, at) => (value === undefined ? [] : [{ tag: tags[at], value, ...stamp }]));
  return { kind: 'scan', device: name, cause: 'changed', changes };
}

export async function brokerFor(t, options?: MosquittoOptions) {
  const broker = await startMosquitto(options);
  t.after(() => broker.close());
  return broker;
}

export async function connectSink(t, keys: object, devices, { records = new Map(), write = undefined } = {}) {
  const end = new AbortController();
  t.after(() => end.abort());
  const refusals: [number, string][] = [];
  const settings = mqttKeys.parse(keys);
  const connection = await mqttDriver.connect({
    plant: 'mill',
    sink: { name: 'uns', settings, timeout: 60_000, writes: write ? ['WriteOperate'] : [] },
    log: pino({ level: 'silent' }),
    signal: end.signal,
    refused: (count, reason) => refusals.push([count, reason]),
    lost: (error) => end.abort(error),
    recall: async (key) => records.get(key),
    remember: async (key, value) => void (value ? records.set(key, structuredClone(value)) : records.delete(key)),
    write,
  });
  await connection.select(devices);
  return { connection, refusals, end, send: (...items) => connection.send(items) };
}

export async function startReader(t, url: string, options = {}) {
  const client = await mqtt.connectAsync(url, { reconnectPeriod: 0, ...options });
  t.after(() => client.endAsync(true));
  const got: { topic: string; text: string; json; packet }[] = [];
  client.on('error', () => {});
  client.on('message', (topic, payload, packet) => {
    const text = `${payload}`;
    got.push({
      topic,
      text,
      packet,
      get json() {
        return JSON.parse(text);
      },
    });
  });
  await client.subscribeAsync('#', { qos: 1 });
  const on = (wanted: string) => got.filter(({ topic, text }) => topic === wanted && text !== '');
  let marks = 0;
  return {
    client,
    got,
    on,
    /** Resolves once all that the broker has taken so far is in `got`. */
    async settled() {
      const mark = `${client.options.clientId} ${++marks}`;
      await client.publishAsync('mill/mark', mark, { qos: 1 });
      await waitFor('the mark', () => on('mill/mark').some(({ text }) => text === mark));
    },
    /** What a reader that deduplicates has on a topic. */
    values: (topic: string) => [
      ...new Map(on(topic).map(({ json }) => [json.sequence, json.value ?? json.status])).values(),
    ],
  };
}

/** By topic. */
export async function retainedAt(t, url: string) {
  const reader = await startReader(t, url);
  await reader.settled();
  await reader.client.endAsync();
  const held = reader.got.filter(({ packet }) => packet.retain);
  assert.ok(held.every(({ packet }) => packet.qos === 1));
  return Object.fromEntries(held.map(({ topic, json }) => [topic, json]));
}
