import type { VNode } from 'preact';
import type { AuditEntry } from '../../../../../libs/security/audit/audit-log.ts';
import type { PlantEvent } from '../../../../../libs/security/audit/event-log.ts';
import { formatValue } from '../../ui/format.ts';
import { Log } from '../../ui/log.tsx';
import { State } from '../../ui/parts.tsx';

export function AuditLog(): VNode {
  return (
    <Log<AuditEntry>
      title="Who did what"
      command="QueryAudit"
      columns={{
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
    <Log<PlantEvent>
      title="What happened"
      command="QueryEvents"
      columns={{
        Kind: ({ kind }) => kind,
        Subject: ({ subject }) => subject,
        Message: ({ message }) => message,
      }}
    />
  );
}
