import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import { asMap, getKey } from '../../../../../libs/plant/schema/document.ts';
import { type Keys, withKey } from '../../forms/schema.ts';
import { formatKeys, formatValue } from '../../ui/format.ts';
import { Card } from '../../ui/parts.tsx';
import { Table } from '../../ui/table.tsx';
import { type AlarmEntry, AlarmForm } from './alarm-form.tsx';
import { EditButton, RemoveButton } from './buttons.tsx';
import { withEntry } from './entry-dialog.tsx';
import type { Holder } from './holder.ts';
import { useWorkspace } from './workspace.ts';

/** Alarms are written on the device or template, or on one of its tags. */
function alarmsOf(definition: Keys): AlarmEntry[] {
  const within = (keys: unknown, onTag?: string): AlarmEntry[] =>
    Object.entries(asMap(getKey(keys, 'alarms'))).map(([name, alarm]) => ({ name, onTag, keys: asMap(alarm) }));
  return [...within(definition), ...Object.entries(asMap(definition.tags)).flatMap(([tag, keys]) => within(keys, tag))];
}

function withAlarms(definition: Keys, onTag: string | undefined, change: (alarms: Keys) => Keys): Keys {
  if (onTag === undefined) return { ...definition, alarms: change(asMap(definition.alarms)) };
  const tags = asMap(definition.tags);
  return { ...definition, tags: withKey(tags, onTag, withAlarms(asMap(getKey(tags, onTag)), undefined, change)) };
}

export function AlarmTable({ holder: { definition, tags, save } }: { readonly holder: Holder }): VNode {
  const schema = useWorkspace().schemas.alarm ?? {};
  const alarms = useMemo(() => alarmsOf(definition), [definition]);
  const dialog = (title: string, alarm?: AlarmEntry): VNode => (
    <AlarmForm
      {...{ title, schema, tags, alarm }}
      save={async (name, keys) =>
        save(withAlarms(definition, alarm?.onTag, (all) => withEntry(all, alarm?.name, name, keys)))
      }
    />
  );
  return (
    <Card title="Alarms" actions={<EditButton title="Add an alarm" dialog={dialog} />}>
      <Table
        rows={alarms}
        pageSize={25}
        empty="It has no alarms of its own."
        columns={{
          Name: ({ name }) => name,
          Tag: ({ onTag, keys }) => formatValue(onTag ?? keys.tag),
          Trigger: ({ keys: { tag: _tag, message: _message, ...trigger } }) => formatKeys(trigger),
          Message: ({ keys }) => formatValue(keys.message ?? ''),
          Actions: (alarm) => (
            <>
              <EditButton text="Edit" title={`Edit the alarm ${alarm.name}`} dialog={(title) => dialog(title, alarm)} />
              <RemoveButton
                what={`the alarm ${alarm.name}`}
                remove={() => save(withAlarms(definition, alarm.onTag, (all) => withKey(all, alarm.name, undefined)))}
              />
            </>
          ),
        }}
      />
    </Card>
  );
}
