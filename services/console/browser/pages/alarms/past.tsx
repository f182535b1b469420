import type { VNode } from 'preact';
import type { AlarmRow } from '../../../../../libs/data/alarms/rows.ts';
import { formatValue } from '../../ui/format.ts';
import { Log } from '../../ui/log.tsx';

export function PastAlarms(): VNode {
  return (
    <Log<AlarmRow>
      title="Past alarms"
      command="QueryAlarms"
      columns={{
        Event: ({ transition }) => transition,
        Alarm: ({ alarm }) => alarm,
        Message: ({ message }) => message,
        Severity: ({ severity }) => severity,
        Value: ({ value }) => formatValue(value),
        By: ({ transition, user, comment }) =>
          !['Raised', 'Cleared', 'Changed'].includes(transition) && [user, comment].filter(Boolean).join(': '),
      }}
    />
  );
}
