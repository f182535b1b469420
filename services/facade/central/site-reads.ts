import { splitTagPath, type TagConfig } from '../../../libs/core/model/device.ts';
import { isBad, messageOf, Status } from '../../../libs/core/values/status.ts';
import { badSample, type Sample } from '../../../libs/core/values/value.ts';
import { silenceMs } from '../../../libs/data/frames/frame-codec.ts';
import { readTags, type WireSample } from '../../../libs/data/link/tags.ts';
import { decodeSample, sampleFor } from '../../../libs/data/link/tags-codec.ts';
import { ownerTimeoutMs } from '../../../libs/data/tag-access/by-device.ts';
import type { SiteFeed } from './site-feed.ts';
import type { SiteLine } from './site-line.ts';
import type { SiteSamples } from './site-samples.ts';

export interface ReadHost {
  readonly line: SiteLine;
  readonly samples: SiteSamples;
  readonly feeds: ReadonlyMap<string, SiteFeed>;
  sinceWriteMs(device: string): number;
}

interface Asked {
  readonly path: string;
  readonly feed: SiteFeed;
  readonly tag: TagConfig;
}

/** By then a write has shown at the site and crossed the link, or the samples have stopped being trusted. */
const settleMs = 2 * silenceMs;

/** Answers from the stream where that is young enough, and asks the site for the rest in one call. */
export async function readSite(host: ReadHost, paths: readonly string[], maxAgeMs: number): Promise<Sample[]> {
  const asked: Asked[] = [];
  const held = paths.map((path) => {
    const [device, name] = splitTagPath(path);
    const feed = host.feeds.get(device);
    const tag = feed?.find(name);
    if (feed === undefined || tag === undefined) return badSample(Status.BadNodeIdUnknown, 'no such tag');
    const last = host.samples.isLost ? feed.shown(tag) : undefined;
    if (last !== undefined) return last;
    const shown = isYoung(host, feed, tag, maxAgeMs) ? feed.shown(tag) : undefined;
    if (shown?.status === Status.Good) return shown;
    asked.push({ path, feed, tag });
    return undefined;
  });
  const answers = (asked.length === 0 ? [] : await answer(host.line, asked, maxAgeMs)).values();
  return held.map((sample) => sample ?? (answers.next().value as Sample));
}

/** A plant's rule, with the link's part of the age added. */
function isYoung(host: ReadHost, { device }: SiteFeed, tag: TagConfig, maxAgeMs: number): boolean {
  const scan = tag.scan ?? device.scan;
  if (scan === 'demand' || host.sinceWriteMs(device.name) < settleMs + 2 * scan) return false;
  const { ageMs } = host.samples;
  return Number.isFinite(ageMs) && maxAgeMs >= ageMs + scan + device.timeoutMs;
}

async function answer(line: SiteLine, asked: readonly Asked[], maxAgeMs: number): Promise<Sample[]> {
  try {
    const samples = await line.inTurn(() => ask(line, asked, maxAgeMs));
    return asked.map(({ tag }, at) => sampleFor(tag, decodeSample(samples[at] as WireSample)));
  } catch (error) {
    const reason = messageOf(error);
    return asked.map(({ feed, tag }) => {
      const last = feed.shown(tag);
      if (last === undefined || isBad(last.status)) return badSample(Status.BadNoCommunication, reason);
      return { ...last, status: Status.UncertainLastUsableValue, reason };
    });
  }
}

async function ask(line: SiteLine, asked: readonly Asked[], maxAgeMs: number): Promise<WireSample[]> {
  const slowestMs = asked.reduce((most, { feed }) => Math.max(most, feed.device.timeoutMs), 0);
  const timeoutMs = ownerTimeoutMs(slowestMs, Math.min(asked.length, 200)) + silenceMs;
  const request = {
    paths: asked.map(({ path }) => path),
    maxAgeMs: Number.isFinite(maxAgeMs) ? Math.max(0, maxAgeMs) : undefined,
  };
  const askedAt = performance.now();
  const { samples, spentMs } = await line.callPromptly(readTags, request, { timeoutMs, beginWithinMs: silenceMs });
  if (performance.now() - askedAt - spentMs >= silenceMs) throw new Error(`the answer of ${line.site} was held up`);
  if (samples.length !== asked.length) throw new Error(`the answer of ${line.site} does not fit the question`);
  return samples;
}
