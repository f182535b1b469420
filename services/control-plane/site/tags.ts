// The site's tags, for the centre's OPC UA endpoint.
import { servedShape, type TagConfig } from '../../../libs/core/model/device.ts';
import { ifStatusError, messageOf, Status } from '../../../libs/core/values/status.ts';
import { badSample, describeShape, type Outcome, outcomeOf } from '../../../libs/core/values/value.ts';
import { fromWirePrincipal, requireCentreRight } from '../../../libs/data/link/caller.ts';
import {
  ping,
  readHistory,
  readTags,
  type WireSample,
  type WireWrite,
  writeTags,
} from '../../../libs/data/link/tags.ts';
import {
  encodeRecorded,
  encodeSample,
  fromWireValue,
  hasShape,
  toWireTag,
} from '../../../libs/data/link/tags-codec.ts';
import { ManagementError } from '../../../libs/data/management/error.ts';
import type { TagAccess, TagWrite } from '../../../libs/data/tag-access/types.ts';
import type { Parts } from '../control-plane.ts';
import type { Agent } from './agent.ts';
import { serveOutline } from './tags-outline.ts';
import { serveSamples } from './tags-stream.ts';

export function serveTags({ tags, history, context }: Parts<'tags' | 'history' | 'context'>, agent: Agent): void {
  const { server } = agent;
  serveOutline(tags, context.protocols, agent);
  serveSamples(tags, server);
  server.serve(ping, async () => ({}));

  server.serve(readTags, async ({ paths, maxAgeMs = Number.POSITIVE_INFINITY }) => {
    const started = performance.now();
    return { samples: await read(tags, paths, maxAgeMs), spentMs: performance.now() - started };
  });

  server.serve(readHistory, async (query) => {
    if (query.kind === 'events') throw new ManagementError('UNSUPPORTED', 'a site gives no events this way');
    try {
      const { items, next } = await history.samples(query);
      return { samples: items.map(encodeRecorded), next };
    } catch (error) {
      return { samples: [], refusal: outcomeOf(ifStatusError(error)) };
    }
  });

  server.serve(writeTags, async ({ parts }, signal) => {
    const found = await Promise.all(parts.map(({ writes }) => describeAll(tags, writes.map(pathOf))));
    if (signal.aborted) throw new ManagementError('NOT_RUN', 'the centre no longer waits for these writes');
    const refusal = refuseCentre(agent);
    const outcomes = await Promise.all(
      parts.map(({ principal, writes }, part) =>
        tags.write(
          fromWirePrincipal(principal),
          writes.map((write, at) => toTagWrite(write, found[part]?.[at], refusal)),
        ),
      ),
    );
    return { outcomes: outcomes.flat().map(({ status, reason }) => ({ status, reason })) };
  });
}

function pathOf({ path }: WireWrite): string {
  return path;
}

/** A tag whose list cannot be loaded counts as unknown, and spoils no other. */
function describeAll(tags: TagAccess, paths: readonly string[]): Promise<(TagConfig | undefined)[]> {
  return Promise.all(paths.map((path) => tags.describe(path).catch(() => undefined)));
}

async function read(tags: TagAccess, paths: readonly string[], maxAgeMs: number): Promise<WireSample[]> {
  const before = await describeAll(tags, paths);
  const samples = await tags.read(paths, { maxAgeMs });
  const after = await describeAll(tags, paths);
  return samples.map((sample, at) => {
    const [was, tag] = [before[at], after[at]];
    // If a generation changed the tag meanwhile, the sample may be of either type.
    const same = was === tag || (was !== undefined && tag !== undefined && hasShape(toWireTag(was), tag));
    return encodeSample(same ? sample : badSample(Status.BadWaitingForInitialData, 'the tag has just changed'), tag);
  });
}

function refuseCentre(agent: Agent): Outcome | undefined {
  try {
    requireCentreRight(agent, 'write', 'A write');
    return undefined;
  } catch (error) {
    return { status: Status.BadUserAccessDenied, reason: messageOf(error) };
  }
}

/** What is refused here goes on too, to be audited. */
function toTagWrite(write: WireWrite, tag: TagConfig | undefined, refusal: Outcome | undefined): TagWrite {
  const { path, firstElement } = write;
  const mismatch = (reason: string): Outcome => refusal ?? { status: Status.BadTypeMismatch, reason };
  try {
    const asked = { path, firstElement, value: fromWireValue(write) };
    if (tag === undefined)
      return { ...asked, refusal: refusal ?? { status: Status.BadNodeIdUnknown, reason: 'no such tag' } };
    if (hasShape(write, tag)) return { ...asked, refusal };
    return { ...asked, refusal: mismatch(`the tag's type is now ${describeShape(servedShape(tag))}`) };
  } catch (error) {
    return { path, value: JSON.stringify(write.value), refusal: mismatch(messageOf(error)) };
  }
}
