import { servedType, type TagConfig } from '../../core/model/device.ts';
import { Status, statusName } from '../../core/values/status.ts';
import { msToTicks } from '../../core/values/ticks.ts';
import { toQuality, toTypedValue } from '../../core/values/typed-value.ts';
import { badSample, type Outcome, type Sample } from '../../core/values/value.ts';
import type { VtqMessage } from '../../core/wire/gen/scada/scada.ts';
import type { TagAccess } from '../../data/tag-access/types.ts';

/** The part of TagAccess that the service stands on. */
export type Tags = Pick<TagAccess, 'generation' | 'describe' | 'read' | 'write' | 'subscribe'>;

export interface TagSample {
  readonly path: string;
  readonly sample: Sample;
  readonly tag: TagConfig | undefined;
}

export async function readTags(tags: Tags, paths: readonly string[], maxAgeMs?: number): Promise<TagSample[]> {
  for (;;) {
    const { generation } = tags;
    const samples = await tags.read(paths, maxAgeMs === undefined ? {} : { maxAgeMs });
    const configs = await Promise.all(paths.map((path) => tags.describe(path)));
    // A generation in between may have changed a type, and a value must not be sent as a type that it is not.
    if (tags.generation !== generation) continue;
    return paths.map((path, index) => ({ path, sample: samples[index] as Sample, tag: configs[index] }));
  }
}

export function toVtq({ path, sample, tag }: TagSample): VtqMessage {
  const sent = tag === undefined && sample.value !== null ? badSample(Status.BadConfigurationError, undefined) : sample;
  return {
    tag: path,
    value: tag === undefined ? { value: undefined } : toTypedValue(sent.value, servedType(tag)),
    timestampUtcTicks: msToTicks(sent.timeMs),
    quality: toQuality(sent.status),
  };
}

/** The protocol has no status code for a write, so a failure's message starts with the status's name. */
export function describeOutcome({ status, reason }: Outcome): string {
  if (status === Status.Good) return '';
  return reason ? `${statusName(status)}: ${reason}` : statusName(status);
}
