import type { VNode } from 'preact';
import type { Keys } from '../../forms/schema.ts';
import { TableCard } from '../../ui/table.tsx';
import { EditButton, RemoveButton } from '../configuration/buttons.tsx';
import { EntryDialog } from '../configuration/entry-dialog.tsx';
import { type PlantQuery, useWorkspace, type Workspace } from '../configuration/workspace.ts';

export interface DatabaseEntry {
  readonly database: string;
  readonly definition: Keys;
}

interface DatabaseProps {
  readonly workspace: Workspace;
  /** Absent for a new one, which needs `taken`. */
  readonly entry?: DatabaseEntry;
  readonly taken?: readonly string[];
}

function DatabaseDialog({ title, workspace, entry, taken }: DatabaseProps & { readonly title: string }): VNode {
  return (
    <EntryDialog
      title={title}
      schema={workspace.schemas.database ?? {}}
      taken={taken}
      initial={entry?.definition}
      first={['engine', 'host', 'port', 'database', 'user', 'password', 'tls']}
      save={(definition, name) => workspace.edit('SetDatabase', { database: entry?.database ?? name, definition })}
    />
  );
}

export function AddDatabase(props: DatabaseProps): VNode {
  return <EditButton title="Add a database" dialog={(title) => <DatabaseDialog title={title} {...props} />} />;
}

export function Databases({ query }: { readonly query: PlantQuery<DatabaseEntry[]> }): VNode {
  const workspace = useWorkspace();
  const taken = query.data?.map(({ database }) => database) ?? [];
  return (
    <TableCard
      title="Databases"
      actions={!query.isOld && <AddDatabase workspace={workspace} taken={taken} />}
      query={query}
      keyOf={({ database }) => database}
      empty="There is no database yet. SQL sinks and scripts use them."
      columns={{
        Name: ({ database, definition }) => [database, <small>{String(definition.engine)}</small>],
        Server: ({ definition: { host, port } }) => (port === undefined ? String(host) : `${host}, port ${port}`),
        Database: ({ definition }) => String(definition.database),
        User: ({ definition }) => String(definition.user),
        Actions: (entry) =>
          !query.isOld && (
            <>
              <EditButton
                text="Edit"
                title={`Edit the database ${entry.database}`}
                dialog={(title) => <DatabaseDialog title={title} workspace={workspace} entry={entry} />}
              />
              <RemoveButton
                what={`the database ${entry.database}`}
                remove={() => workspace.edit('DeleteDatabase', { database: entry.database })}
              />
            </>
          ),
      }}
    />
  );
}
