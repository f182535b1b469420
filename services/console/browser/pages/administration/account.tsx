import type { VNode } from 'preact';
import { useGateway } from '../../api/gateway.ts';
import { chosenSite } from '../../api/site.ts';
import { CommandDialog } from '../../forms/form-dialog.tsx';
import { openDialog } from '../../ui/dialog.tsx';
import { Button, Card } from '../../ui/parts.tsx';
import { Explained } from './rights.tsx';

export function Account(): VNode {
  const { account } = useGateway();
  const change = (
    <CommandDialog command="ChangePassword" title="Change your password" site={null}>
      <p>This ends all your sessions, and you log in again.</p>
    </CommandDialog>
  );
  return (
    <>
      <Card
        title={`What ${account.name} may do`}
        actions={account.kind === 'user' && <Button onClick={() => openDialog(change)}>Change password…</Button>}
      >
        {chosenSite !== undefined && <p class="quiet">This is your account at the centre.</p>}
        <Explained who={account} />
      </Card>
      <a class="quiet" href={document.querySelector<HTMLLinkElement>('link[rel=license]')?.href}>
        Licences of the packages in this console
      </a>
    </>
  );
}
