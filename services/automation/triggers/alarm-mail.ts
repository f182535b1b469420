import { hash } from 'node:crypto';
import type { AlarmEvent } from '../../../libs/data/alarms/event.ts';
import type { MailMessage } from '../../../libs/data/automation/message.ts';
import { isoTime } from '../../../libs/data/management/results.ts';
import { type ListConfig, matchesAlarm } from '../../../libs/plant/model/automation.ts';

export interface AlarmMail {
  /** The same whenever these events are mailed to this list. */
  readonly id: string;
  readonly source: string;
  readonly message: MailMessage;
}

/** More events at once than this are a flood, and share a mail. */
const mostSingleMails = 5;

function isMailed({ alarms = [], minSeverity, transitions }: ListConfig, event: AlarmEvent): boolean {
  const isSilenced =
    event.shelving !== 'Unshelved' && (event.transition === 'Raised' || event.transition === 'Cleared');
  // It may have been raised while it was shelved, and then nobody has been told.
  const isBack = event.transition === 'Unshelved' && event.active && !event.acked;
  return (
    !isSilenced &&
    event.severity >= minSeverity &&
    transitions.some((transition) => transition === (isBack ? 'Raised' : event.transition)) &&
    alarms.some((pattern) => matchesAlarm(pattern, event.alarm))
  );
}

const headline = ({ transition, alarm, message }: AlarmEvent): string => `${transition}: ${alarm}: ${message}`;

function details(event: AlarmEvent): string {
  const isAction = event.transition !== 'Raised' && event.transition !== 'Cleared';
  const facts = {
    Time: isoTime(event.time),
    Severity: event.severity,
    Area: event.area,
    Source: event.source,
    Value: event.value === undefined ? undefined : JSON.stringify(event.value).slice(0, 200),
    ...(isAction && { User: event.user, Comment: event.comment }),
  };
  const lines = Object.entries(facts).flatMap(([name, fact]) => (fact === undefined ? [] : `${name}: ${fact}`));
  return [headline(event), '', ...lines].join('\n');
}

export function mailsFor(plant: string, list: ListConfig, events: readonly AlarmEvent[]): AlarmMail[] {
  const mailed = events.filter((event) => isMailed(list, event));
  const mail = ({ id, alarm }: AlarmEvent, subject: string, text: string): AlarmMail => ({
    id: `${id}-${hash('sha256', list.name).slice(0, 8)}`,
    source: `alarm:${alarm}`,
    message: { kind: 'list', target: list.name, operation: '', content: { subject: `[${plant}] ${subject}`, text } },
  });
  const [first] = mailed;
  if (first === undefined || mailed.length <= mostSingleMails) {
    return mailed.map((event) => mail(event, headline(event), details(event)));
  }
  const lines = mailed.map((event) => `${isoTime(event.time)} ${event.severity} ${headline(event).slice(0, 300)}`);
  return [mail(first, `${mailed.length} alarm events`, lines.join('\n'))];
}
