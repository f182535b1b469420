// For the tests of the Sparkplug sink: values of every type, and devices, scans and a session without a plant.
import fc from 'fast-check';
import { pino } from 'pino';
import type { TagConfig } from '../../libs/core/model/device.ts';
import { Status } from '../../libs/core/values/status.ts';
import {
  integerRanges,
  type Sample,
  type Scalar,
  type TagType,
  type TagValue,
  tagTypes,
} from '../../libs/core/values/value.ts';
import type { Scan, SinkDevice, SinkSession, SinkTag } from '../../libs/hosts/sink-host/api.ts';
import type { SinkConfig } from '../../libs/plant/model/sinks.ts';
import { sinkSchema } from '../../libs/plant/schema/sinks.ts';
import { datatypeOf } from '../../services/sinks/sparkplug/datatypes.ts';
import { type SparkplugSettings, sparkplugDefinition } from '../../services/sinks/sparkplug/definition.ts';

function anyScalar(type: TagType): fc.Arbitrary<Scalar> {
  const range = integerRanges[type];
  if (range) return fc.bigInt(range[0], range[1]).map((whole) => (type.endsWith('64') ? whole : Number(whole)));
  if (type === 'bool') return fc.boolean();
  if (type === 'string') return fc.string({ unit: 'grapheme', maxLength: 60, size: 'max' });
  if (type === 'bytes') return fc.uint8Array({ maxLength: 200, size: 'max' }).map((bytes) => Buffer.from(bytes));
  if (type === 'datetime') return fc.date({ noInvalidDate: true });
  return type === 'float32' ? fc.float() : fc.double();
}

export const anyTypedValue = fc.oneof(
  ...tagTypes.flatMap((type) => [
    anyScalar(type).map((value) => ({ datatype: datatypeOf(type), value })),
    fc.array(anyScalar(type)).map((value) => ({ datatype: datatypeOf(type, true), value })),
  ]),
);

export function sinkDevice(name: string, tags: Record<string, Partial<TagConfig>>): SinkDevice {
  const device = { name, namespace: 'plant' };
  return {
    ...device,
    tags: Object.entries(tags).map(([tag, keys]) => {
      const config: TagConfig = { name: tag, address: '', access: 'Operate', type: 'int16', ...keys };
      return { path: `${name}/${tag}`, name: tag, device, config, type: config.type };
    }),
  };
}

/** What a sink type gets from its host, with a present that the test sets. */
export function fakeSession(keys: object, common: Partial<SinkConfig> = {}) {
  const settings = sparkplugDefinition.keys.parse({ url: 'mqtt://127.0.0.1', group: 'plants', ...keys });
  const sink = { ...sinkSchema.parse({ type: 'sparkplug', timeout: '1m' }), name: 'scada', endpoint: '', prompt: true };
  const [present, records] = [new Map<string, Sample>(), new Map<string, object | undefined>()];
  const seen = { refused: [] as string[], lost: [] as string[] };
  const ending = new AbortController();
  const session: SinkSession<SparkplugSettings> = {
    plant: 'riverside',
    sink: { ...sink, ...common, settings },
    databases: [],
    log: pino({ level: 'silent' }),
    signal: ending.signal,
    present: async ({ tags }) => tags.map(({ path }) => present.get(path) ?? { value: 0, status: 0, timeMs: 1 }),
    refused: (count, reason) => seen.refused.push(`${count}: ${reason}`),
    lost: (error) => seen.lost.push(error.message),
    recall: async <T>(key: string) => records.get(key) as T | undefined,
    remember: async (key, value) => void records.set(key, value),
    write: async ({ writes }) => writes.map(({ refusal }) => refusal ?? { status: 0 }),
  };
  return { session, present, records, seen, end: () => ending.abort() };
}

/** A scan at `timeMs`, received now. A name of a status stands for a Bad sample. */
export function scanOf(device: SinkDevice, timeMs: number, values: Record<string, TagValue>, cause = 'changed'): Scan {
  const changes = Object.entries(values).map(([name, given]) => {
    const status = typeof given === 'string' ? Status[given as keyof typeof Status] : undefined;
    const tag = device.tags.find((one) => one.name === name) as SinkTag;
    return { tag, value: status ? null : given, status: status ?? 0, timeMs, receivedMs: Date.now(), sequence: timeMs };
  });
  return { kind: 'scan', device: device.name, cause: cause as Scan['cause'], changes };
}
