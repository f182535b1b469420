import type { VNode } from 'preact';
import type { SiteDrift } from '../../../../../libs/data/management/deployments.ts';
import type { SiteRow } from '../../../../../libs/data/management/sites.ts';
import { useQuery } from '../../api/query.ts';
import { CommandButton } from '../../forms/command-button.tsx';
import { openDialog } from '../../ui/dialog.tsx';
import { formatTime } from '../../ui/format.ts';
import { Button, Card, Loaded, Notice } from '../../ui/parts.tsx';
import { Diff } from '../configuration/diff.tsx';
import { PlanDialog } from './plan.tsx';

export function Drift({ row }: { readonly row: SiteRow }): VNode {
  const { site } = row;
  const query = useQuery<SiteDrift>('GetSiteDrift', { site }, { version: `${row.generation} ${row.connected}` });
  // Either choice names the generation that was on screen, so a later change at the site is not decided unseen.
  const seen = { site, generation: query.data?.generation ?? undefined };
  const overwrite = <PlanDialog title="Overwrite the drift" site={site} command="OverwriteDrift" payload={seen} />;
  const actions = query.data?.drift && (
    <>
      <CommandButton text="Adopt" title="Adopt the drift" command="AdoptDrift" at={{ site }} fixed={seen}>
        <p>What {site} runs now becomes its baseline at the centre. Nothing changes at the site.</p>
      </CommandButton>
      <Button needs="OverwriteDrift" at={{ ...row, way: 'deployment' }} onClick={() => openDialog(overwrite)}>
        Overwrite…
      </Button>
    </>
  );
  return (
    <Card title="Drift" actions={actions}>
      <Loaded query={query}>
        {({ drift, connected, generation, author, note, publishedAt, text }) => (
          <>
            {drift && (
              <Notice tone="warning">
                It was changed outside a deployment: generation {generation}
                {author && `, by ${author}`}
                {publishedAt && ` at ${formatTime(publishedAt)}`}
                {note && `, “${note}”`}. {!connected && 'It is offline, so this is what the centre last learnt.'}
              </Notice>
            )}
            <Diff diff={{ changed: drift, text }} />
          </>
        )}
      </Loaded>
    </Card>
  );
}
