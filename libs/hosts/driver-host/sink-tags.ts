// Which of a device's tags the plant's sinks want.
import type { PlantDevice, TagConfig } from '../../core/model/device.ts';
import { TagPatterns } from '../../core/model/tag-pattern.ts';
import type { SinkConfig } from '../../plant/model/sinks.ts';

/** Patterns, since a device may discover more tags. */
export interface SinkTags {
  readonly all: readonly string[];
  /** Of the sinks whose subscribers wait. */
  readonly prompt: readonly string[];
}

/** A device as its pod runs it. */
export interface RunDevice extends PlantDevice {
  readonly sinkTags?: SinkTags | undefined;
}

export type SinkNeed = 'prompt' | 'batched' | undefined;

/** Undefined if no sink can want a tag of the device. A disabled sink counts, since its backlog grows. */
export function sinkTagsOf(sinks: readonly SinkConfig[], device: string): SinkTags | undefined {
  const patternsOf = (list: readonly SinkConfig[]): string[] =>
    [...new Set(list.flatMap(({ tags }) => tags))]
      .filter((pattern) => new TagPatterns([pattern]).reaches(device))
      .sort();
  const all = patternsOf(sinks);
  if (all.length === 0) return undefined;
  return { all, prompt: patternsOf(sinks.filter(({ enabled, prompt }) => enabled && prompt)) };
}

/** By the tags' places. Undefined if no sink wants any. */
export function sinkNeedsOf(
  { name, sinkTags }: Pick<RunDevice, 'name' | 'sinkTags'>,
  tags: readonly TagConfig[],
): SinkNeed[] | undefined {
  if (sinkTags === undefined) return undefined;
  const [all, prompt] = [new TagPatterns(sinkTags.all), new TagPatterns(sinkTags.prompt)];
  const needs = tags.map((tag): SinkNeed => {
    const path = `${name}/${tag.name}`;
    if (tag.method) return undefined;
    return prompt.matches(path) ? 'prompt' : all.matches(path) ? 'batched' : undefined;
  });
  return needs.some(Boolean) ? needs : undefined;
}
