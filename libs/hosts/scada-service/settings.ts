import { z } from 'zod';

const count = z.coerce.number().int().min(1);

export const streamPolicies = ['DropOldest', 'DropNewest', 'Wait'] as const;

export type StreamPolicy = (typeof streamPolicies)[number];

export const scadaSettings = z.object({
  apiKeysFile: z
    .string()
    .min(1)
    .optional()
    .describe("LmxProxy's apikeys.json: more keys for the ScadaService, reloaded on change."),
  scadaMaxSessions: count.default(10_000).describe('The most ScadaService sessions at once.'),
  scadaMaxStreams: count.default(1000).describe('The most Subscribe streams at once.'),
  scadaMaxStreamTags: count.default(100_000).describe('The most tags in one Subscribe stream.'),
  scadaMaxKeyTags: count
    .default(1_000_000)
    .describe("The most tags in one API key's streams and unanswered calls together."),
  scadaMaxOpenTags: count.default(2_000_000).describe('The same for all keys together.'),
  scadaMaxBatch: count.default(10_000).describe('The most tags in one read or write call.'),
  scadaSessionIdleMs: count
    .max(2 ** 31 - 1)
    .default(300_000)
    .describe('A session is dropped after this many milliseconds with no call and no stream.'),
  scadaStreamQueue: count.default(1000).describe('The changes queued for each Subscribe stream.'),
  scadaMaxStreamQueueMib: count.default(64).describe('The memory, in MiB, for the changes queued for one stream.'),
  scadaMaxQueueMib: count.default(256).describe('The same for all streams together.'),
  scadaStreamPolicy: z.enum(streamPolicies).default('DropOldest').describe("What a stream's full queue does."),
  scadaStreamBacklog: count
    .default(100_000)
    .describe("Under the policy Wait, the changes that may wait for room in a stream's queue."),
});

export type ScadaSettings = z.infer<typeof scadaSettings>;
