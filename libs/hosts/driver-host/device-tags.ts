import type { ProtocolDefinition } from '../../core/driver-api/definition.ts';
import type { DriverTag } from '../../core/driver-api/driver.ts';
import { type DeviceConfig, isScaled, type TagConfig } from '../../core/model/device.ts';
import { toServed, withinDeadband } from '../../core/model/scaling.ts';
import { checkValue } from '../../core/values/check-value.ts';
import { isBad, messageOf, Status, type StatusCode } from '../../core/values/status.ts';
import { badSample, isArrayValue, type Sample, type TagValue } from '../../core/values/value.ts';
import { SampleTable } from '../../data/frames/sample-table.ts';
import { type RunDevice, type SinkNeed, sinkNeedsOf } from './sink-tags.ts';

export function toDriverTag(
  definition: ProtocolDefinition,
  device: DeviceConfig,
  tag: TagConfig,
  index: number,
  isJournalled = tag.history,
): DriverTag {
  const { point, type, count, length } = definition.resolveTag(tag, device.settings);
  return { index, point, type, count, length, ...(isJournalled && { recorded: true }) };
}

/** `polled` when the time is that of the device's reply, and no source time. */
export type Tap = (index: number, value: TagValue, status: StatusCode, timeMs: number, polled: boolean) => void;

/** One device's tag list with its published samples. Raw readings go in; scaling and deadband happen here. */
export class DeviceTags {
  readonly configs: readonly TagConfig[];
  readonly driverTags: readonly DriverTag[];
  readonly table: SampleTable;
  /** Undefined if no sink wants any of the tags. */
  readonly sinkNeeds: readonly SinkNeed[] | undefined;
  /** Sees each sample that goes into the table, which keeps only a tag's newest. */
  tap: Tap | undefined;
  /** Built on first use, as most devices are only ever scanned. */
  #indexes: Map<string, number> | undefined;
  /** Readings that a deadband keeps from being published. */
  readonly #heldBack = new Map<number, Sample>();

  /** Tags that `previous` reads in the same way keep their samples. Throws if an address does not parse. */
  constructor(
    definition: ProtocolDefinition,
    device: Omit<RunDevice, 'tags'>,
    configs: readonly TagConfig[],
    previous?: DeviceTags,
  ) {
    this.configs = configs;
    this.sinkNeeds = sinkNeedsOf(device, configs);
    this.table = new SampleTable(configs.length);
    this.driverTags = configs.map((tag, index) => {
      const before = previous?.indexOf(tag.name) ?? -1;
      const old = previous?.configs[before];
      if (previous && old && readsAlike(old, tag)) this.table.setSample(index, previous.table.sample(before));
      return toDriverTag(definition, device, tag, index, tag.history || this.sinkNeeds?.[index] !== undefined);
    });
    this.table.takeChanged();
  }

  indexOf(name: string): number | undefined {
    this.#indexes ??= new Map(this.configs.map((tag, index) => [tag.name, index]));
    return this.#indexes.get(name);
  }

  /** Where the tag at `index` of `previous` is in this list, if it is read in the same way. */
  placeOf(previous: DeviceTags, index: number): number | undefined {
    const old = previous.configs[index];
    const at = old && this.indexOf(old.name);
    return old && at !== undefined && readsAlike(old, this.configs[at] as TagConfig) ? at : undefined;
  }

  /** The last reading, even if the deadband held it back. */
  latest(index: number): Sample {
    return this.#heldBack.get(index) ?? this.table.sample(index);
  }

  /** Publishes a reading that the deadband held back. */
  release(index: number): void {
    const held = this.#heldBack.get(index);
    if (held !== undefined) this.#publish(index, held, false);
  }

  setRaw(index: number, raw: TagValue, timeMs: number): void {
    const tag = this.configs[index];
    if (tag === undefined) return;
    const value = isScaled(tag) ? toServed(raw, tag) : raw;
    if (tag.deadband === undefined) {
      this.table.set(index, value, Status.Good, timeMs);
      this.tap?.(index, value, Status.Good, timeMs, true);
    } else this.setServed(index, { value, status: Status.Good, timeMs }, true);
  }

  setServed(index: number, sample: Sample, polled = false): void {
    const deadband = this.configs[index]?.deadband;
    const steady = deadband !== undefined && this.table.statuses[index] === sample.status;
    if (steady && withinDeadband(this.table.values[index] ?? null, sample.value, deadband)) {
      this.#heldBack.set(index, sample);
      return;
    }
    this.#publish(index, sample, polled);
  }

  setBad(indexes: Iterable<number>, status: StatusCode, reason: string | undefined): void {
    const sample = badSample(status, reason);
    for (const index of indexes) this.setServed(index, sample, true);
  }

  /** Scales a raw sample. An upstream server's value of another type than the tag's is never served. */
  serve(index: number, raw: Sample): Sample {
    const tag = this.configs[index];
    if (tag === undefined || raw.value === null) return raw;
    if (isBad(raw.status)) return { ...raw, value: null };
    try {
      const count = tag.count !== undefined && isArrayValue(raw.value) ? raw.value.length : tag.count;
      return { ...raw, value: toServed(checkValue(raw.value, { type: tag.type, count }), tag) };
    } catch (error) {
      return badSample(Status.BadConfigurationError, `the device's value does not fit: ${messageOf(error)}`);
    }
  }

  #publish(index: number, sample: Sample, polled: boolean): void {
    this.#heldBack.delete(index);
    this.table.setSample(index, sample);
    this.tap?.(index, sample.value, sample.status, sample.timeMs, polled);
  }
}

function readsAlike(a: TagConfig, b: TagConfig): boolean {
  const sameShape = a.type === b.type && a.count === b.count && a.length === b.length;
  const sameScaling = a.scale === b.scale && a.offset === b.offset;
  const sameOptions = a.options === b.options || JSON.stringify(a.options) === JSON.stringify(b.options);
  const sameDemand = (a.scan === 'demand') === (b.scan === 'demand');
  return a.address === b.address && sameShape && sameScaling && sameOptions && sameDemand;
}
