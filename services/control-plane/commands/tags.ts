import { z } from 'zod';
import { messageOf } from '../../../libs/core/values/status.ts';
import type { Outcome } from '../../../libs/core/values/value.ts';
import { ManagementError } from '../../../libs/data/management/error.ts';
import type { WriteRow } from '../../../libs/data/management/results.ts';
import { toJsonOutcome, toWrite } from '../../../libs/data/tag-access/json-writes.ts';
import { browsePlant } from '../browse.ts';
import { command, type Topic, topic } from '../management/command.ts';
import { mostTags } from '../management/limits.ts';
import { readTags, readTree } from '../read-tags.ts';
import { watchTags } from '../watch.ts';
import { named, paths } from './fields.ts';

const maxAgeMs = z.number().min(0).optional().describe('Ask the device if its last scan is older than this.');
const scalar = z.union([z.boolean(), z.number(), z.string()]);

export const tagsTopic: Topic = topic({ title: 'Tags', uses: ['tags', 'watchBudget'] }, [
  command({
    name: 'ReadTags',
    description: 'For each tag: `{ path, value, status, statusCode, time, reason }`. 64-bit integers are strings.',
    role: 'User',
    payload: z.strictObject({ paths, maxAgeMs }),
    run: ({ paths, maxAgeMs }, { plane, mostTags }) => readTags(plane.tags, paths, { maxAgeMs, mostTags }),
  }),
  command({
    name: 'ReadTagTree',
    description:
      "A tag's sample as `ReadTags` gives it, or the samples below a folder or device as one object, by name. `GET /tags/<path>` runs it.",
    role: 'User',
    payload: z.strictObject({
      path: z.string().default('').describe('A tag, folder, device or pattern. Empty for the whole plant.'),
      maxAgeMs,
    }),
    run: ({ path, maxAgeMs }, { plane, mostTags }) => readTree(plane.tags, path, { maxAgeMs, mostTags }),
  }),
  command({
    name: 'WriteTags',
    description:
      "Writes at most once, in order, within the caller's write rights and the tag's `limits`. For each: `{ path, status, statusCode, reason }`, and `written` with what the device got if the value was rounded. Each write is audited under its tag.",
    role: 'User',
    slow: true,
    payload: z.strictObject({
      writes: z
        .array(z.strictObject({ path: z.string().min(1), value: z.union([scalar, z.array(scalar)]) }))
        .min(1)
        .max(mostTags)
        .describe('Each `{ path, value }`. Any value may be text; bytes are base64.'),
    }),
    async run({ writes }, { plane, principal }) {
      const prepared = await Promise.all(
        writes.map(async ({ path, value }) => toWrite(path, value, await plane.tags.describe(path))),
      );
      const outcomes = await plane.tags.write(principal, prepared);
      return prepared.map((write, index): WriteRow => toJsonOutcome(write, outcomes[index] as Outcome));
    },
  }),
  command({
    name: 'WatchTags',
    description:
      "Streams each tag's current sample, then its changes, as `ReadTags` gives them. A pattern takes in the tags that come later.",
    role: 'User',
    payload: z.strictObject({
      paths,
      intervalMs: z.number().min(100).default(1000).describe('How often to poll `scan: demand` tags.'),
    }),
    open: ({ paths, intervalMs }, call) => watchTags(call, paths, intervalMs),
  }),
  command({
    name: 'BrowseTags',
    description: 'The devices, or the folders and tags below a path.',
    role: 'User',
    payload: z.strictObject({
      path: z.string().default('').describe('A device, or a folder or tag of one.'),
      recursive: z.boolean().default(false).describe('List every tag below, instead of one level.'),
    }),
    run: ({ path, recursive }, { plane }) => browsePlant(plane.tags, path, recursive),
  }),
  command({
    name: 'BrowseController',
    description: 'Asks a controller which tags it holds, where its protocol can tell.',
    role: 'Viewer',
    slow: true,
    payload: z.strictObject({
      device: named('device'),
      root: z.string().default('').describe('Only below this name.'),
    }),
    run: ({ device, root }, { plane }) =>
      plane.tags.browseDevice(device, root).catch((cause: unknown) => {
        throw new ManagementError('FAILED', messageOf(cause));
      }),
  }),
]);
