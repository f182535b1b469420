import { z } from 'zod';
import { aggregateNames, pageLimit } from '../../../libs/data/history/query.ts';
import { command, type Topic, topic } from '../management/command.ts';
import { exportHistory, readHistory } from '../read-history.ts';
import { paths } from './fields.ts';

const time = z.iso.datetime({ offset: true }).transform(Date.parse);

const reading = {
  from: time.describe('From this time, such as `2026-03-01T08:00:00Z`.'),
  to: time.describe('Up to but without this time. Earlier than `from` for newest first.'),
  bounds: z.boolean().default(false).describe('Without `aggregate`: also the samples at or beyond both ends.'),
  aggregate: z.enum(aggregateNames).optional().describe('One value for each interval, as OPC UA defines it.'),
  intervalMs: z.int().min(0).default(0).describe('With `aggregate`: the length of an interval; 0 for only one.'),
};

export const historyTopic: Topic = topic({ title: 'History', uses: ['tags', 'history'] }, [
  command({
    name: 'ReadHistory',
    description:
      "A tag's recorded samples, or an aggregate of them for each interval. Answers `{ path, samples, next, knownUntil }`, each sample `{ value, status, statusCode, time }`. A value holds until the next sample, and the last one until `knownUntil`.",
    role: 'User',
    slow: true,
    payload: z.strictObject({
      path: z.string().min(1).describe('A tag path, such as `press/setpoint`. For a pattern, use `ExportHistory`.'),
      ...reading,
      limit: z.int().min(1).max(pageLimit).default(10_000).describe('The most samples in a page.'),
      after: z.string().max(100).optional().describe('The `next` of the page before.'),
    }),
    run: (payload, { plane }) => readHistory(plane, payload),
  }),
  command({
    name: 'ExportHistory',
    description:
      'Streams all pages of many tags, one tag after another: `{ path, tag, tags, type, samples, knownUntil }`, where `tag` counts from 1 to `tags`. The last page has `last: true`. A pattern takes the tags that are recorded.',
    role: 'User',
    payload: z.strictObject({
      paths,
      ...reading,
      limit: z.int().min(1).optional().describe('The most samples of each tag.'),
      packed: z.boolean().default(false).describe('For the `tagbridge` command: the samples in its own binary form.'),
    }),
    open: (payload, call) => exportHistory(call, payload),
  }),
]);
