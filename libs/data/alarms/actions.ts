// What an operator does to an alarm. Every way in goes through here: the right, the request and the audit record.
import { z } from 'zod';
import { Status, statusName } from '../../core/values/status.ts';
import type { Outcome } from '../../core/values/value.ts';
import { askEach, type Channel, RequestError } from '../../platform/bus/request.ts';
import type { Bus } from '../../platform/bus/types.ts';
import { type AuditEntry, type AuditLog, unaudited, usualRecordBytes } from '../../security/audit/audit-log.ts';
import type { Principal } from '../../security/auth/principal.ts';
import { findEvaluator } from './pages.ts';
import { alarmReplies, alarmRequests } from './stores.ts';

const request = z.object({
  verb: z.enum(['Acknowledge', 'Confirm', 'Comment', 'Shelve', 'Unshelve', 'Enable', 'Disable']),
  alarm: z.string(),
  /** The event that the operator saw. The action is refused if the alarm has been raised again since. */
  eventId: z.string().optional(),
  comment: z.string().optional(),
  /** For `Shelve`. Without it, the alarm is shelved until it next clears. JSON makes null of a time that is no number. */
  durationMs: z.number().optional().catch(0),
  user: z.string(),
});

export type AlarmRequest = Readonly<z.infer<typeof request>>;
export type AlarmAction = Omit<AlarmRequest, 'user'>;
export type Verb = AlarmAction['verb'];

export const alarmChannel: Channel<AlarmRequest, Outcome> = {
  requests: alarmRequests,
  replies: alarmReplies,
  request,
  reply: z.object({ status: z.number(), reason: z.string().optional() }),
  timeoutMs: 15_000,
  findServer: findEvaluator,
  absent: 'no alarms service is evaluating',
  silent: 'the alarms service did not answer',
};

export const longestComment = 500;
export const noSuchAlarm: Outcome = { status: Status.BadNodeIdUnknown, reason: 'no such alarm' };
export const outcomeUnknown: Outcome = { status: Status.BadTimeout, reason: 'sent, and the outcome is unknown' };

/** Longer than any alarm's path, and far from what NATS takes. */
const longestPath = 4096;

/** Each action is sent at most once, in order. Good means that it and its audit record are on disk. It never rejects. */
export async function actOnAlarms(
  { bus, audit }: { readonly bus: Bus; readonly audit: AuditLog },
  principal: Principal,
  actions: readonly AlarmAction[],
): Promise<Outcome[]> {
  const refusals = actions.map((action) => refuse(principal, action));
  const allowed = actions.flatMap((action, at) => (refusals[at] ? [] : { ...action, user: principal.name }));
  const bytes = allowed.reduce((sum, { comment = '' }) => sum + usualRecordBytes + Buffer.byteLength(comment), 0);
  const admission = allowed.length > 0 ? await audit.admit(bytes).catch((error: Error) => error) : audit;
  const refused = admission instanceof Error;
  const answers = refused
    ? allowed.map(() => outcomeOf(admission))
    : await Promise.all(askEach(bus, alarmChannel, allowed).map((answer) => answer.catch(outcomeOf)));
  let next = 0;
  const outcomes = refusals.map((refusal) => refusal ?? (answers[next++] as Outcome));
  const entries = actions.map((action, at) => auditEntry(principal, action, outcomes[at] as Outcome));
  if (refused) {
    for (const entry of entries) audit.note(entry);
    return outcomes;
  }
  return admission.record(entries).then(
    () => outcomes,
    (cause: unknown) => outcomes.map((outcome) => unaudited(outcome, cause)),
  );
}

function outcomeOf(error: Error): Outcome {
  if (error instanceof RequestError && error.code === 'TIMEOUT') return outcomeUnknown;
  return { status: Status.BadNotConnected, reason: `not sent: ${error.message}` };
}

function refuse({ roles }: Principal, { alarm, comment = '', eventId = '' }: AlarmAction): Outcome | undefined {
  if (!roles.includes('AlarmAck')) {
    return { status: Status.BadUserAccessDenied, reason: 'acting on an alarm needs the role AlarmAck' };
  }
  if (alarm.length > longestPath) return noSuchAlarm;
  if (eventId.length > 32) return { status: Status.BadEventIdUnknown, reason: 'no event has this id' };
  if (comment.length <= longestComment) return undefined;
  return { status: Status.BadInvalidArgument, reason: `a comment may have ${longestComment} characters` };
}

function auditEntry({ name, via }: Principal, action: AlarmAction, { status, reason }: Outcome): AuditEntry {
  const { verb, alarm, eventId, comment, durationMs } = action;
  return {
    user: name,
    via,
    action: `${verb}Alarm`,
    entity: alarm,
    outcome: statusName(status),
    detail: { eventId, comment, durationMs, reason },
  };
}
