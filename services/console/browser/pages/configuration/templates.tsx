import type { VNode } from 'preact';
import { asMap } from '../../../../../libs/plant/schema/document.ts';
import type { FormProps } from '../../forms/form-dialog.tsx';
import type { Keys } from '../../forms/schema.ts';
import { go, href, type PageProps } from '../../shell/route.ts';
import { formatCount, formatValue } from '../../ui/format.ts';
import { Card, Loaded } from '../../ui/parts.tsx';
import { TableCard } from '../../ui/table.tsx';
import { homeOf } from '../automation/script-home.ts';
import { ScriptTable } from '../automation/script-table.tsx';
import { AlarmTable } from './alarm-table.tsx';
import { EditButton, RemoveButton } from './buttons.tsx';
import { Settings } from './device.tsx';
import { EntryDialog, tabledKeys } from './entry-dialog.tsx';
import type { Holder } from './holder.ts';
import { TagTable } from './tag-table.tsx';
import { usePlantQuery, useWorkspace, type Workspace } from './workspace.ts';

interface TemplateRow {
  readonly template: string;
  readonly definition: Keys;
}

function formOf({ template = {} }: Workspace['schemas']): Pick<FormProps, 'schema' | 'first' | 'omit'> {
  return { schema: template, first: ['description', 'extends', 'parameters'], omit: tabledKeys };
}

export function Templates(): VNode {
  const { schemas, edit, exists } = useWorkspace();
  const query = usePlantQuery<TemplateRow[]>(exists && 'ListTemplates');
  const add = (title: string): VNode => (
    <EntryDialog
      {...formOf(schemas)}
      title={title}
      taken={query.data?.map(({ template }) => template) ?? []}
      save={(definition, template) =>
        edit('SetTemplate', { template, definition }).then(() => go('template', { name: template }))
      }
    />
  );
  return (
    <TableCard
      title="Templates"
      actions={(!query.isOld || !exists) && <EditButton title="Add a template" dialog={add} />}
      query={exists ? query : { data: [] }}
      numbers={['Own tags']}
      empty="There is no template yet. A template gives the same tags and alarms to many devices."
      columns={{
        Template: ({ template }) => <a href={href('template', { name: template })}>{template}</a>,
        Description: ({ definition }) => formatValue(definition.description ?? ''),
        Extends: ({ definition }) => formatValue(definition.extends ?? ''),
        'Own tags': ({ definition }) => formatCount(Object.keys(asMap(definition.tags)).length),
      }}
    />
  );
}

/** A template's tags are resolved only in a device, so they are shown as they are written. */
function writtenTags(definition: Keys): Holder['tags'] {
  return Object.entries(asMap(definition.tags)).map(([name, written]) => {
    const keys = Object.fromEntries(Object.entries(asMap(written)).map(([key, value]) => [key, formatValue(value)]));
    const type = keys.type?.includes('$') ? undefined : keys.type;
    return { ...keys, name, type: type && keys.count ? `${type}[${keys.count}]` : type };
  });
}

export function Template({ query }: PageProps): VNode {
  const template = query.get('name') ?? '';
  const { schemas, edit } = useWorkspace();
  const save = (definition: Keys): Promise<unknown> => edit('SetTemplate', { template, definition });
  const stored = usePlantQuery<TemplateRow>('GetTemplate', { template });
  return (
    <Loaded query={stored}>
      {({ definition }) => {
        const holder = { definition, save, tagSchema: schemas['template-tag'] ?? {}, tags: writtenTags(definition) };
        const actions = (
          <>
            <EditButton
              text="Edit"
              title={`Edit ${template}`}
              dialog={(title) => <EntryDialog {...formOf(schemas)} title={title} initial={definition} save={save} />}
            />
            <RemoveButton
              what={template}
              remove={() => edit('DeleteTemplate', { template }).then(() => go('templates'))}
            />
          </>
        );
        return (
          <div class="stack" inert={stored.isOld}>
            <Card title={`Template ${template}`} actions={actions}>
              <Settings of={definition} />
            </Card>
            <TagTable holder={holder} />
            <AlarmTable holder={holder} />
            <ScriptTable place={{ template }} home={homeOf(definition, holder.save)} />
          </div>
        );
      }}
    </Loaded>
  );
}
