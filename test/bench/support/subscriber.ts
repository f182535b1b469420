// An MQTT subscriber that checks what arrives, tag by tag.
import type { PlantSize } from './plant.ts';

/** `json` has members such as `"t7":12`, as Telegraf and `payload: device` write them. */
export type Format = 'json' | 'tag' | 'sparkplug';

type Hear = (device: number, tag: number, value: number) => void;
type Reader = (topic: string, payload: Buffer) => void;

const deviceIn = (topic: string) => Number(/\/d(\d+)(\/|$)/.exec(topic)?.[1]);

const readers: Record<Format, (hear: Hear) => Reader | Promise<Reader>> = {
  json: (hear) => (topic, payload) => {
    const device = deviceIn(topic);
    for (const [, tag, value] of payload.toString().matchAll(/"t(\d+)":([\d.e+]+)/g))
      hear(device, Number(tag), Number(value));
  },
  tag: (hear) => (_topic, payload) => {
    const [, device, tag, value] = /"path":"d(\d+)\/t(\d+)","value":([\d.e+]+)/.exec(payload.toString()) ?? [];
    if (value !== undefined) hear(Number(device), Number(tag), Number(value));
  },
  async sparkplug(hear) {
    const { Payload } = await import('../../../libs/core/wire/gen/sparkplug/v1/payload.ts');
    const tags = new Map<bigint, number>();
    return (topic, payload) => {
      const device = deviceIn(topic);
      if (Number.isNaN(device)) return;
      for (const { name, alias, value } of Payload.decode(payload).metrics) {
        if (name && /^t\d+$/.test(name)) tags.set(alias, Number(name.slice(1)));
        if (value?.$case === 'floatValue') hear(device, tags.get(alias), value.value);
      }
    };
  },
};

export async function subscribe(url: string, format: Format, hear: Hear) {
  const { connectAsync } = await import('mqtt');
  const client = await connectAsync(url, { reconnectPeriod: 0 });
  client.on('message', await readers[format](hear));
  await client.subscribeAsync('#');
  return { close: () => client.endAsync(true) };
}

/** For tags that count scans. A repeat is not counted, and a step of more than one is a miss. */
export function createTally({ devices, tagsPerDevice }: PlantSize) {
  const latest = new Float64Array(devices * tagsPerDevice);
  const counts = { tags: 0, delivered: 0, missed: 0 };

  function hear(device: number, tag: number, value: number) {
    const at = device * tagsPerDevice + tag;
    if (!(value > latest[at])) return;
    if (latest[at] === 0) counts.tags++;
    else {
      counts.delivered++;
      counts.missed += value - latest[at] - 1;
    }
    latest[at] = value;
  }

  return {
    hear,
    isWhole: () => counts.tags === latest.length,
    /** The count of the tag that is furthest behind. */
    least: () => latest.reduce((least, value) => Math.min(least, value)),
    /** What has come since the last call. */
    take() {
      const { delivered, missed } = counts;
      Object.assign(counts, { delivered: 0, missed: 0 });
      return { delivered, missed };
    },
  };
}

export type Tally = ReturnType<typeof createTally>;
