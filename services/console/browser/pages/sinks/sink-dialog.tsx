import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { type Keys, type Schema, variantsOf, withChoices, withKey } from '../../forms/schema.ts';
import { Notice } from '../../ui/parts.tsx';
import { EntryDialog } from '../configuration/entry-dialog.tsx';
import type { Workspace } from '../configuration/workspace.ts';
import { AddDatabase } from './databases.tsx';
import { SinkTrial } from './sink-trial.tsx';

interface SinkProps {
  readonly title: string;
  readonly workspace: Workspace;
  readonly databases: readonly string[];
  /** Both absent for a new one, which needs `taken`. */
  readonly sink?: string;
  readonly definition?: Keys;
  readonly taken?: readonly string[];
}

/** The keys of each type of sink. */
function typesOf({ allOf = [] }: Schema = {}): Map<string, Schema> {
  return new Map(allOf.map((branch) => [String(branch.if?.properties?.type?.const), branch.then ?? {}]));
}

/** `writes` becomes boxes to tick, and goes from a type that takes no commands. */
function formOf(schema: Schema, databases: readonly string[]): Schema {
  const { type: _, writes = {}, ...others } = schema.properties ?? {};
  const rights = variantsOf(writes).find(({ items }) => items);
  const form = { ...schema, properties: { ...others, ...(rights && { writes: rights }) } };
  return others.database ? withChoices(form, 'database', databases) : form;
}

export function SinkDialog({ title, workspace, databases, sink, definition = {}, taken }: SinkProps): VNode {
  const types = typesOf(workspace.schemas.sink);
  const [type, setType] = useState(String(definition.type ?? types.keys().next().value));
  const schema = formOf(types.get(type) ?? {}, databases);
  return (
    <EntryDialog
      key={type}
      title={title}
      schema={schema}
      taken={taken}
      initial={withKey(definition, 'writes', definition.writes ? [definition.writes].flat() : undefined)}
      first={[...(schema.required ?? []), 'topic', 'table', 'tags', 'user', 'password']}
      save={(keys, name) => workspace.edit('SetSink', { sink: sink ?? name, definition: { type, ...keys } })}
      footer={({ name = sink ?? 'new', ...keys }) => (
        <SinkTrial
          key={JSON.stringify([name, keys])}
          payload={{ ...workspace.which, sink: name, definition: { type, ...keys } }}
        />
      )}
    >
      {sink === undefined && (
        <div class="field">
          <label for="sink-type">Type</label>
          <select id="sink-type" value={type} onChange={({ currentTarget }) => setType(currentTarget.value)}>
            {[...types].map(([name, keys]) => (
              <option key={name} value={name}>
                {keys.title}
              </option>
            ))}
          </select>
        </div>
      )}
      {schema.properties?.database && databases.length === 0 && (
        <Notice tone="warning">
          This sink writes to one of the plant's databases, and the plant has none yet.{' '}
          <AddDatabase workspace={workspace} taken={databases} />
        </Notice>
      )}
    </EntryDialog>
  );
}
