import type { VNode } from 'preact';
import { useQuery } from '../../api/query.ts';
import { CommandButton } from '../../forms/command-button.tsx';
import { Dialog, openDialog } from '../../ui/dialog.tsx';
import { Time } from '../../ui/parts.tsx';
import { TableCard } from '../../ui/table.tsx';
import { formatRights, type Holder } from './rights.tsx';

function showSecret({ name, secret }: Holder & { readonly secret: string }): void {
  openDialog(
    <Dialog title={`The key ${name}`}>
      <p>Copy it now. It is never shown again.</p>
      <input aria-label="Secret" readOnly value={secret} onFocus={(event) => event.currentTarget.select()} />
    </Dialog>,
  );
}

export function ApiKeys(): VNode {
  return (
    <TableCard
      title="API keys"
      actions={<CommandButton title="Create a key" verb="Create" command="CreateApiKey" done={showSecret} />}
      query={useQuery<Holder[]>('ListApiKeys', {}, { everyMs: 5000 })}
      keyOf={({ name }) => name}
      empty="There is no API key. Programs need one for gRPC and the management API."
      columns={{
        Name: ({ name }) => name,
        Roles: formatRights,
        State: ({ enabled }) => (enabled ? 'Enabled' : 'Disabled'),
        Created: ({ createdAt }) => <Time time={createdAt} />,
        Actions: ({ name, enabled }) =>
          [enabled ? 'Disable' : 'Enable', 'Delete'].map((verb) => (
            <CommandButton key={verb} text={verb} title={`${verb} ${name}`} command={`${verb}ApiKey`} fixed={{ name }}>
              {verb !== 'Enable' && <p>Whatever uses this key is cut off at once.</p>}
            </CommandButton>
          )),
      }}
    />
  );
}
