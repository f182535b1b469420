import type { VNode } from 'preact';
import type { Explanation } from '../../../../../libs/data/management/explanation.ts';
import { useQuery } from '../../api/query.ts';
import { CommandButton } from '../../forms/command-button.tsx';
import { Dialog, openDialog } from '../../ui/dialog.tsx';
import { Button, Loaded, Time } from '../../ui/parts.tsx';
import { TableCard } from '../../ui/table.tsx';
import { Explained, formatRights, type Holder } from './rights.tsx';

export function Users(): VNode {
  return (
    <TableCard
      title="Local users"
      actions={<CommandButton title="Add a user" verb="Add" command="CreateUser" />}
      query={useQuery<Holder[]>('ListUsers', {}, { everyMs: 5000 })}
      keyOf={({ name }) => name}
      empty="There is no local user yet. Add one to log in by password, here and over OPC UA."
      columns={{
        Name: ({ name }) => name,
        Roles: formatRights,
        State: ({ enabled }) => (enabled ? 'Enabled' : 'Disabled'),
        Added: ({ createdAt }) => <Time time={createdAt} />,
        Actions: ({ name, roles, scope, enabled }) => (
          <>
            <Button label={`Rights of ${name}`} onClick={() => openDialog(<RightsOf name={name} />)}>
              Rights
            </Button>
            <CommandButton
              text="Edit"
              verb="Save"
              title={`Edit ${name}`}
              command="UpdateUser"
              fixed={{ name }}
              initial={{ roles, scope, enabled }}
              blank={{ scope: null }}
            />
            <CommandButton
              text="Set password"
              title={`Set the password of ${name}`}
              command="SetPassword"
              fixed={{ name }}
            />
            <CommandButton text="Delete" title={`Delete ${name}`} command="DeleteUser" fixed={{ name }}>
              <p>The user's sessions end at once.</p>
            </CommandButton>
          </>
        ),
      }}
    />
  );
}

export function RightsOf({ name }: { readonly name: string }): VNode {
  return (
    <Dialog title={`What ${name} may do`} wide>
      <Loaded query={useQuery<Explanation>('ExplainUser', { name })}>{(who) => <Explained who={who} />}</Loaded>
    </Dialog>
  );
}
