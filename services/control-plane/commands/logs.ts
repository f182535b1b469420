import { z } from 'zod';
import { type EventRecord, eventKinds } from '../../../libs/security/audit/event-log.ts';
import { eventLog } from '../../../libs/security/audit/stores.ts';
import { readAuditPage } from '../audit-page.ts';
import { readPage } from '../log-page.ts';
import { command, type Topic, topic } from '../management/command.ts';
import { visibleRecords } from '../management/visible-records.ts';

const time = z.iso.datetime({ offset: true }).transform(Date.parse).optional();

export const paging = {
  from: time.describe('Not before this time, such as `2026-03-01T08:00:00Z`.'),
  to: time.describe('Not after this time.'),
  limit: z.number().int().min(1).max(1000).default(100).describe('The size of a page.'),
  before: z.number().int().min(1).optional().describe('The `next` of the page before.'),
};

export const logsTopic: Topic = topic({ title: 'Logs', uses: ['bus', 'spools', 'centre'] }, [
  command({
    name: 'QueryEvents',
    description: 'Host transitions, rollouts, leadership and instances, newest first. Answers `{ entries, next }`.',
    role: 'Viewer',
    slow: true,
    payload: z.strictObject({
      keyword: z.string().optional().describe('Text in the subject or the message, in any case.'),
      kind: z.enum(eventKinds).optional().describe('Only this kind.'),
      ...paging,
    }),
    run({ keyword = '', kind, ...page }, call) {
      const mayRead = visibleRecords(call);
      return readPage<EventRecord>(call.plane.bus, eventLog, { ...page, signal: call.signal }, (event) => {
        if (!mayRead(event.time, event.subject)) return false;
        const text = `${event.subject} ${event.message}`.toLowerCase();
        return (kind === undefined || event.kind === kind) && text.includes(keyword.toLowerCase());
      });
    },
  }),
  command({
    name: 'QueryAudit',
    description: 'Who did what, newest first. Answers `{ entries, next }`.',
    role: 'Viewer',
    slow: true,
    payload: z.strictObject({
      user: z.string().optional().describe('Only this user or API key.'),
      entity: z
        .string()
        .optional()
        .describe('Only this entity and those below it: `press`, `press/setpoint`, `generation`, `generation:7`.'),
      action: z.string().optional().describe('Only this action, such as `ApplyPlant`.'),
      ...paging,
    }),
    async run({ user, entity, action, ...page }, call) {
      const { plane, signal } = call;
      const mayRead = visibleRecords(call);
      await plane.spools.catchUp();
      return readAuditPage(
        plane.bus,
        { ...page, signal },
        (record) =>
          (user === undefined || record.user === user) &&
          (action === undefined || record.action === action) &&
          (entity === undefined || isWithin(record.entity, entity)) &&
          mayRead(record.time, record.entity, record.detail),
      );
    },
  }),
]);

function isWithin(entity: string, wanted: string): boolean {
  return entity === wanted || entity.startsWith(`${wanted}/`) || entity.startsWith(`${wanted}:`);
}
