// How a centre's facade reaches a site's tags.
import { z } from 'zod';
import { callLimits } from '../../core/model/call-limits.ts';
import { limits } from '../../plant/schema/limits.ts';
import { nameProblem } from '../../plant/schema/names.ts';
import { querySchema } from '../history/query.ts';
import { wirePrincipal } from './caller.ts';
import type { LinkMethod } from './types.ts';

/** Timers are set from it. */
const longestTimeoutMs = 600_000;

const name = z.string().refine((given) => nameProblem(given) === undefined, 'is not a name');
const id = z.string().max(2 * limits.nameLength);
const path = z.string().max(callLimits.pathLength);
const scan = z.union([z.number().min(0), z.literal('demand')]);
const text = z.string().optional();

const outlineDevice = z.object({
  name,
  namespace: name,
  area: z.string().max(callLimits.pathLength).optional(),
  description: text,
  scan,
  timeoutMs: z
    .number()
    .min(0)
    .transform((ms) => Math.min(ms, longestTimeoutMs)),
  /** Within one site, equal ids mean equal tag lists. */
  layout: id,
});

/** A site's address space down to its devices. */
export const siteOutline = z.object({
  generation: z.int(),
  /** Whether the site lets its centre write. */
  writable: z.boolean(),
  devices: z.array(outlineDevice),
});

const methodArguments = z.array(
  z.object({ name: z.string(), description: z.string(), dataType: z.uint32(), valueRank: z.int().min(-3).max(32) }),
);

/** As it is served. A newer site may have a `type` or an `access` that this release lacks. */
const wireTag = z.object({
  name: path.min(1),
  type: z.string(),
  count: z.uint32().optional(),
  access: z.string(),
  description: text,
  units: text,
  upstreamUnits: z
    .object({
      namespaceUri: z.string(),
      unitId: z.int32(),
      name: z.string(),
      nameLocale: z.string(),
      description: z.string(),
      descriptionLocale: z.string(),
    })
    .optional(),
  range: z.tuple([z.number(), z.number()]).readonly().optional().catch(undefined),
  scan: scan.optional(),
  history: z.boolean().optional(),
  method: z.object({ inputs: methodArguments, outputs: methodArguments }).optional(),
});

/** It names its own shape, since the receiver's tag list may be a generation behind or ahead. */
const wireValue = z.object({ type: text, count: z.uint32().optional(), value: z.unknown().optional() });
const wireOutcome = z.object({ status: z.uint32(), reason: text });
const wireSample = z.object({ ...wireValue.shape, ...wireOutcome.shape, timeMs: z.number() });
const wireWrite = z.object({ ...wireValue.shape, path, firstElement: z.uint32().optional() });
/** `handle` stands for the path in the stream, and `intervalMs` is the rate asked of a `scan: demand` tag. */
const wanted = z.object({ handle: z.int(), path, intervalMs: z.number().min(0) });

export type OutlineDevice = z.infer<typeof outlineDevice>;
export type SiteOutline = z.infer<typeof siteOutline>;
export type WireTag = z.infer<typeof wireTag>;
export type WireValue = z.infer<typeof wireValue>;
export type WireSample = z.infer<typeof wireSample>;
export type WireWrite = z.infer<typeof wireWrite>;
export type WantedTag = z.infer<typeof wanted>;
export type StreamedSample = WireSample & { readonly handle: number };

function method<Request, Reply>(
  name: string,
  request: z.ZodType<Request>,
  reply: z.ZodType<Reply>,
): LinkMethod<Request, Reply> {
  return { name, request, reply };
}

/** A stream of the present outline, and then of each new one. The one whose id is `known` comes as that id alone. */
export const watchOutline = method(
  'tags.outline',
  z.object({ known: id.optional() }),
  z.object({ id, outline: siteOutline.optional() }),
);

export const listTags = method(
  'tags.list',
  z.object({ device: name }),
  z.object({ layout: id, tags: z.array(wireTag) }),
);

/** `spentMs` is the site's part of the time, so that the rest is the link's. */
export const readTags = method(
  'tags.read',
  z.object({ paths: z.array(path), maxAgeMs: z.number().min(0).optional() }),
  z.object({ samples: z.array(wireSample), spentMs: z.number().min(0) }),
);

/** One page. The historian's refusal is a status. */
export const readHistory = method(
  'tags.history',
  querySchema,
  z.object({ samples: z.array(wireSample), next: path.optional(), refusal: wireOutcome.optional() }),
);

/** An outcome for each write, in order. */
export const writeTags = method(
  'tags.write',
  z.object({ parts: z.array(z.object({ principal: wirePrincipal, writes: z.array(wireWrite) })) }),
  z.object({ outcomes: z.array(wireOutcome) }),
);

/**
 * A stream whose every item holds all that has changed since the one before, so that an empty one says that nothing
 * has. The caller names the stream, and confirms each item with `confirmSamples`.
 */
export const streamSamples = method(
  'tags.stream',
  z.object({ stream: id, tags: z.array(wanted) }),
  z.object({ samples: z.array(z.object({ ...wireSample.shape, handle: z.int() })) }),
);

/** Removals come first. To add a handle again changes its interval. */
export const changeStream = method(
  'tags.change',
  z.object({ stream: id, add: z.array(wanted), remove: z.array(z.int()) }),
  z.object({}),
);

/** How many of the stream's items have arrived. */
export const confirmSamples = method('tags.confirm', z.object({ stream: id, items: z.int() }), z.object({}));

/** Tells a call that waits for a device from one that has not reached the site. */
export const ping = method('tags.ping', z.object({}), z.object({}));
