// A Sparkplug host of one edge node, which holds every message to the specification's rules.
import assert from 'node:assert/strict';
import type { TagValue } from '../../libs/core/values/value.ts';
import { type Metric, Payload } from '../../libs/core/wire/gen/sparkplug/v1/payload.ts';
import { datatypeOf, fromWire } from '../../services/sinks/sparkplug/datatypes.ts';

export interface Reading {
  readonly type: string;
  /** Of a node's metric, its name. */
  readonly path: string;
  readonly alias: bigint | undefined;
  readonly value: TagValue;
  readonly status: string;
  readonly timeMs: number;
  readonly isHistorical: boolean;
  readonly sequence: number | undefined;
  readonly properties: Record<string, unknown>;
}

function propertiesOf({ properties }: Metric): Record<string, unknown> {
  const { keys = [], values = [] } = properties ?? {};
  assert.equal(keys.length, values.length);
  assert.ok(values.every(({ type = 0 }) => type >= 1 && type <= 14));
  const quality = values[keys.indexOf('Quality')];
  if (quality) assert.ok(quality.type === 3 && [0, 192, 500].includes(quality.value?.value as number));
  return Object.fromEntries(keys.map((key, at) => [key, values[at]?.value?.value]));
}

export class StrictHost {
  /** Each message, as `NBIRTH` or `DDATA press`. */
  readonly messages: string[] = [];
  readonly readings: Reading[] = [];
  /** The live reading of each metric. A death takes it away. */
  readonly live = new Map<string, Reading>();
  /** As `NBIRTH 0` and `NDEATH 0`. */
  readonly bdSeqs: string[] = [];
  /** The rules that were broken. */
  readonly faults: string[] = [];
  readonly #births = new Map<string, Map<bigint | undefined, Metric>>();
  #aliases = new Set<bigint | undefined>();
  #seq = 0;

  take(topic: string, bytes: Buffer, qos = 0, retain = false): void {
    try {
      const [, type = '', device = ''] =
        /^spBv1\.0\/[^/+#]+\/([ND](?:BIRTH|DATA|DEATH))\/[^/+#]+(?:\/([^/+#]+))?$/.exec(topic) ?? assert.fail('topic');
      assert.equal(type.startsWith('D'), device !== '');
      assert.deepEqual([qos, retain], [type === 'NDEATH' ? 1 : 0, false]);
      this.messages.push(`${type} ${device}`.trim());
      this.#take(type, device, Payload.decode(bytes));
    } catch (error) {
      this.faults.push(`${topic}: ${(error as Error).stack}`);
    }
  }

  of(path: string): Reading[] {
    return this.readings.filter((reading) => reading.path === path);
  }

  #take(type: string, device: string, { timestamp, seq, metrics }: Payload): void {
    assert.ok(Math.abs(Number(timestamp) - Date.now()) < 3_600_000, 'a timestamp, in UTC');
    if (type === 'NBIRTH' || type === 'NDEATH') {
      const bdSeq = metrics.find(({ name }) => name === 'bdSeq');
      assert.equal(bdSeq?.datatype, 4);
      const isStale = type === 'NDEATH' && this.live.get('bdSeq')?.value !== bdSeq.value?.value;
      this.bdSeqs.push(`${type} ${bdSeq.value?.value}`);
      if (type === 'NDEATH') assert.deepEqual([seq, metrics.length], [undefined, 1]);
      if (isStale) return;
      this.#births.clear();
      this.live.clear();
      this.#aliases = new Set();
      this.#seq = 0;
      if (type === 'NDEATH') return;
      const rebirth = metrics.find(({ name }) => name === 'Node Control/Rebirth');
      assert.deepEqual([rebirth?.alias, rebirth?.datatype, rebirth?.value?.value], [undefined, 11, false]);
    } else assert.ok(this.#births.has(''), 'the node is born');
    assert.equal(seq, BigInt(this.#seq++ % 256));

    if (type.endsWith('BIRTH')) {
      assert.ok(!this.#births.has(device), 'it is not alive already');
      this.#births.set(device, new Map(metrics.map((metric) => [metric.alias, metric])));
      for (const { name, alias, datatype, isHistorical } of metrics) {
        assert.ok(name && datatype && !isHistorical && (alias || name === 'Node Control/Rebirth'));
        assert.ok(!this.#aliases.has(alias), 'the alias is new');
        this.#aliases.add(alias);
      }
    }
    const birth = this.#births.get(device) ?? assert.fail('it is alive');
    if (type === 'DDEATH') {
      this.#births.delete(device);
      for (const { name } of birth.values()) this.live.delete(`${device}/${name}`);
    }
    let [sequence, latestMs]: [number | undefined, number] = [undefined, 0];
    for (const metric of metrics) {
      const { name = '', datatype } = birth.get(metric.alias) ?? assert.fail('the birth has the alias');
      if (type.endsWith('DATA')) assert.deepEqual([metric.name, metric.datatype], [undefined, datatype]);
      assert.ok(metric.timestamp !== undefined && (metric.isNull === true) !== (metric.value !== undefined));
      const properties = propertiesOf(metric);
      if (properties.sequence !== undefined) sequence = Number(properties.sequence);
      const reading: Reading = {
        type,
        path: device ? `${device}/${name}` : name,
        alias: metric.alias,
        value: metric.isNull ? null : fromWire(metric, datatypeOf('bool')),
        status: String(properties.status ?? 'Good'),
        timeMs: Number(metric.timestamp),
        isHistorical: metric.isHistorical === true,
        sequence,
        properties,
      };
      this.readings.push(reading);
      if (reading.isHistorical) continue;
      assert.ok(reading.timeMs >= latestMs, 'live metrics are in the order of their times');
      latestMs = reading.timeMs;
      this.live.set(reading.path, reading);
    }
  }
}
