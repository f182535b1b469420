import type { VNode } from 'preact';
import type { Rights } from '../../../../../libs/security/auth/principal.ts';
import { useQuery } from '../../api/query.ts';
import { CommandButton } from '../../forms/command-button.tsx';
import { FormDialog } from '../../forms/form-dialog.tsx';
import type { Keys } from '../../forms/schema.ts';
import { openDialog } from '../../ui/dialog.tsx';
import { formatValue } from '../../ui/format.ts';
import { Button, Card, Empty, Facts, Loaded } from '../../ui/parts.tsx';
import { TableCard } from '../../ui/table.tsx';
import { formatRights } from './rights.tsx';
import { RightsOf } from './users.tsx';

interface Mapping extends Rights {
  readonly kind: 'group' | 'certificate';
  readonly name: string;
}

export function RoleMappings(): VNode {
  return (
    <>
      <TableCard
        title="Role mappings"
        actions={<CommandButton title="Add a mapping" verb="Add" command="SetRoleMapping" blank={{ roles: [] }} />}
        query={useQuery<Mapping[]>('ListRoleMappings', {}, { everyMs: 5000 })}
        keyOf={({ kind, name }) => `${kind} ${name}`}
        empty="No directory group or user certificate has a role yet."
        columns={{
          Name: ({ name }) => name,
          Kind: ({ kind }) => (kind === 'group' ? 'Directory group' : 'User certificate'),
          Roles: formatRights,
          Actions: ({ kind, name, roles, scope }) => (
            <>
              <CommandButton
                text="Edit"
                verb="Save"
                title={`Edit ${name}`}
                command="SetRoleMapping"
                fixed={{ kind, name }}
                initial={{ roles, scope }}
              />
              <CommandButton
                text="Delete"
                title={`Delete ${name}`}
                command="DeleteRoleMapping"
                fixed={{ kind, name }}
              />
            </>
          ),
        }}
      />
      <Directory />
    </>
  );
}

function Directory(): VNode {
  const query = useQuery<Keys | null>('GetDirectory', {}, { everyMs: 10_000 });
  const lookUp = (
    <FormDialog
      title="Look up a user"
      verb="Look up"
      schema={{ properties: { name: { type: 'string' } }, required: ['name'] }}
      submit={async ({ name }) => openDialog(<RightsOf name={String(name)} />)}
    />
  );
  const actions = (
    <>
      {query.data && <Button onClick={() => openDialog(lookUp)}>Look up a user</Button>}
      <CommandButton
        text="Settings"
        verb="Save"
        title="Directory settings"
        command="SetDirectory"
        initial={query.data ?? {}}
        wide
      />
      {query.data && (
        <CommandButton text="Remove" title="Remove the directory" command="RemoveDirectory">
          <p>Its users' sessions end at once. The mappings stay.</p>
        </CommandButton>
      )}
    </>
  );
  return (
    <Card title="Directory" actions={actions}>
      <Loaded query={query}>
        {(settings) =>
          settings ? (
            <Facts facts={{ servers: formatValue(settings.urls), 'users below': formatValue(settings.userBase) }} />
          ) : (
            <Empty>No LDAP directory is set.</Empty>
          )
        }
      </Loaded>
    </Card>
  );
}
