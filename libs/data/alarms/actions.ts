// What an operator does to an alarm. Every way in goes through here: the right, the request and the audit record.
import { randomUUID } from 'node:crypto';
import { Status, statusName } from '../../core/values/status.ts';
import type { Outcome } from '../../core/values/value.ts';
import { decodeRecord, encodeRecord } from '../../platform/bus/encoding.ts';
import type { Bus } from '../../platform/bus/types.ts';
import type { AuditEntry, AuditLog } from '../../security/audit/audit-log.ts';
import type { Principal } from '../../security/auth/principal.ts';
import { isEvaluating } from './pages.ts';
import { alarmReplies, alarmRequests } from './stores.ts';

export type Verb = 'Acknowledge' | 'Confirm' | 'Comment' | 'Shelve' | 'Unshelve' | 'Enable' | 'Disable';

export interface AlarmAction {
  readonly verb: Verb;
  readonly alarm: string;
  /** The event that the operator saw. The action is refused if the alarm has been raised again since. */
  readonly eventId?: string | undefined;
  readonly comment?: string | undefined;
  /** For `Shelve`. Without it, the alarm is shelved until it next clears. */
  readonly durationMs?: number | undefined;
}

export interface AlarmRequest extends AlarmAction {
  readonly id: string;
  readonly user: string;
}

export interface AlarmReply extends Outcome {
  readonly id: string;
}

/** OPC UA's codes for a refused action. */
export const Refusal = {
  BadMethodInvalid: 0x80750000,
  BadConditionAlreadyDisabled: 0x80980000,
  BadConditionDisabled: 0x80990000,
  BadEventIdUnknown: 0x809a0000,
  BadInvalidArgument: 0x80ab0000,
  BadConditionAlreadyEnabled: 0x80cc0000,
  BadConditionBranchAlreadyAcked: 0x80cf0000,
  BadConditionBranchAlreadyConfirmed: 0x80d00000,
  BadConditionAlreadyShelved: 0x80d10000,
  BadConditionNotShelved: 0x80d20000,
  BadShelvingTimeOutOfRange: 0x80d30000,
} as const;

export const longestComment = 500;
export const noSuchAlarm: Outcome = { status: Status.BadNodeIdUnknown, reason: 'no such alarm' };
export const outcomeUnknown: Outcome = { status: Status.BadTimeout, reason: 'sent, and the outcome is unknown' };

const replyTimeoutMs = 15_000;
/** Longer than any alarm's path, and far from what NATS takes. */
const longestPath = 4096;

/** Each action is sent at most once, in order. Good means that it is on disk. It never rejects. */
export async function actOnAlarms(
  { bus, audit }: { readonly bus: Bus; readonly audit: AuditLog },
  principal: Principal,
  actions: readonly AlarmAction[],
): Promise<Outcome[]> {
  const waiting = new Map<string, (outcome: Outcome) => void>();
  const evaluating = await isEvaluating(bus).catch(() => false);
  const unsubscribe = bus.subscribe(alarmReplies(), (payload) => {
    const { id, ...outcome } = decodeRecord<AlarmReply>(payload);
    waiting.get(id)?.(outcome);
  });
  const timer = setTimeout(() => {
    for (const settle of waiting.values()) settle(outcomeUnknown);
  }, replyTimeoutMs);

  function send(action: AlarmAction): Outcome | Promise<Outcome> {
    if (!evaluating) return { status: Status.BadNotConnected, reason: 'not sent: no alarms service is evaluating' };
    const request: AlarmRequest = { ...action, id: randomUUID(), user: principal.name };
    bus.publish(alarmRequests(), encodeRecord(request));
    return new Promise((settle) => waiting.set(request.id, settle));
  }

  async function act(action: AlarmAction): Promise<Outcome> {
    const outcome = refuse(principal, action) ?? (await send(action));
    const entry = auditEntry(principal, action, outcome);
    await audit.record(entry).catch(() => audit.note(entry));
    return outcome;
  }

  try {
    return await Promise.all(actions.map(act));
  } finally {
    clearTimeout(timer);
    unsubscribe();
  }
}

function refuse({ roles }: Principal, { alarm, comment = '', eventId = '' }: AlarmAction): Outcome | undefined {
  if (!roles.includes('AlarmAck')) {
    return { status: Status.BadUserAccessDenied, reason: 'acting on an alarm needs the role AlarmAck' };
  }
  if (alarm.length > longestPath) return noSuchAlarm;
  if (eventId.length > 32) return { status: Refusal.BadEventIdUnknown, reason: 'no event has this id' };
  if (comment.length <= longestComment) return undefined;
  return { status: Refusal.BadInvalidArgument, reason: `a comment may have ${longestComment} characters` };
}

function auditEntry({ name, via }: Principal, action: AlarmAction, { status, reason }: Outcome): AuditEntry {
  const { verb, alarm, eventId, comment, durationMs } = action;
  return {
    user: name,
    via,
    action: `${verb}Alarm`,
    entity: alarm.slice(0, longestPath),
    outcome: statusName(status),
    detail: { eventId: eventId?.slice(0, 32), comment: comment?.slice(0, longestComment), durationMs, reason },
  };
}
