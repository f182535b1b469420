import { z } from 'zod';
import { servedType } from '../../../libs/core/model/device.ts';
import { toJsonSample } from '../../../libs/core/values/json-value.ts';
import { StatusError } from '../../../libs/core/values/status.ts';
import { aggregateNames, defaultAggregateOptions, pageLimit, spanOf } from '../../../libs/data/history/query.ts';
import { ManagementError } from '../../../libs/data/management/error.ts';
import type { HistoryPage } from '../../../libs/data/management/results.ts';
import { command, type Topic, topic } from '../management/command.ts';

const time = z.iso.datetime({ offset: true }).transform(Date.parse);

export const historyTopic: Topic = topic({ title: 'History', uses: ['tags', 'history'] }, [
  command({
    name: 'ReadHistory',
    description:
      "A tag's recorded samples, or an aggregate of them for each interval. Answers `{ path, samples, next, knownUntil }`, each sample `{ value, status, statusCode, time }`. A value holds until the next sample, and the last one until `knownUntil`.",
    role: 'User',
    slow: true,
    payload: z.strictObject({
      path: z.string().min(1).describe('A tag path, such as `press/setpoint`.'),
      from: time.describe('From this time, such as `2026-03-01T08:00:00Z`.'),
      to: time.describe('Up to but without this time. Earlier than `from` for newest first.'),
      bounds: z.boolean().default(false).describe('Without `aggregate`: also the samples at or beyond both ends.'),
      aggregate: z.enum(aggregateNames).optional().describe('One value for each interval, as OPC UA defines it.'),
      intervalMs: z.int().min(0).default(0).describe('With `aggregate`: the length of an interval; 0 for only one.'),
      limit: z.int().min(1).max(pageLimit).default(10_000).describe('The most samples in a page.'),
      after: z.string().max(100).optional().describe('The `next` of the page before.'),
    }),
    async run({ path, from, to, bounds, aggregate, intervalMs, limit, after }, { plane }): Promise<HistoryPage> {
      if (aggregate === undefined && intervalMs > 0) {
        throw new ManagementError('BAD_REQUEST', 'an interval needs an aggregate');
      }
      const tag = await plane.tags.describe(path);
      const absent = new ManagementError(
        'NOT_FOUND',
        tag ? `${path} is not recorded: give it "history: true"` : `the plant has no tag "${path}"`,
      );
      if (plane.tags.generation?.plant.history === undefined) throw absent;
      const common = { path, ...spanOf(from, to), endMs: to, limit, after };
      const { items, next, knownUntilMs } = await plane.history
        .samples(
          aggregate === undefined
            ? { kind: 'raw', ...common, bounds }
            : { kind: 'processed', ...common, aggregate, intervalMs, options: defaultAggregateOptions },
        )
        .catch((error: unknown) => {
          throw error instanceof StatusError ? new ManagementError('FAILED', error.message) : error;
        });
      // What was recorded stays readable after the tag has left the plant.
      if (!tag?.history && after === undefined && items.every(({ value }) => value === null)) throw absent;
      const isDerived = aggregate === 'Average' || aggregate === 'TimeAverage' || aggregate === 'Total';
      const type = tag && !isDerived ? servedType(tag) : undefined;
      const knownUntil = knownUntilMs === undefined ? undefined : new Date(knownUntilMs).toISOString();
      return { path, samples: items.map((sample) => toJsonSample(sample, type)), next, knownUntil };
    },
  }),
]);
