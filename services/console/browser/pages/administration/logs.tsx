import type { VNode } from 'preact';
import type { AuditEntry } from '../../../../../libs/security/audit/audit-log.ts';
import type { PlantEvent } from '../../../../../libs/security/audit/event-log.ts';
import { formatValue } from '../../ui/format.ts';
import { Log } from '../../ui/log.tsx';
import { State, Time } from '../../ui/parts.tsx';

type Timed<Entry> = Entry & { readonly time: string };

export function AuditLog(): VNode {
  return (
    <Log<Timed<AuditEntry>>
      title="Who did what"
      command="QueryAudit"
      columns={{
        Time: ({ time }) => <Time time={time} />,
        User: ({ user }) => user,
        Via: ({ via }) => via,
        Action: ({ action }) => action,
        Entity: ({ entity }) => entity,
        Outcome: ({ outcome }) => (
          <State tone={/^(OK|Good|Completed)/.test(outcome) ? 'normal' : 'warning'}>{outcome}</State>
        ),
        Detail: ({ detail = '' }) => formatValue(detail),
      }}
    />
  );
}

export function EventLog(): VNode {
  return (
    <Log<Timed<PlantEvent>>
      title="What happened"
      command="QueryEvents"
      columns={{
        Time: ({ time }) => <Time time={time} />,
        Kind: ({ kind }) => kind,
        Subject: ({ subject }) => subject,
        Message: ({ message }) => message,
      }}
    />
  );
}
