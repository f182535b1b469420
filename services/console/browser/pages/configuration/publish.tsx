import type { VNode } from 'preact';
import type { DiffResult, PublishResult } from '../../../../../libs/data/management/results.ts';
import { send } from '../../api/client.ts';
import { useGateway } from '../../api/gateway.ts';
import { useAction, useQuery } from '../../api/query.ts';
import { CommandDialog } from '../../forms/form-dialog.tsx';
import { go } from '../../shell/route.ts';
import { openDialog } from '../../ui/dialog.tsx';
import { Button, Card, Empty, Failure, Loaded, Notice } from '../../ui/parts.tsx';
import { DriftWarning } from '../centre/site-parts.tsx';
import { Diff } from './diff.tsx';
import { publishedDraft } from './rollout.tsx';
import { useWorkspace } from './workspace.ts';

export function Publish(): VNode {
  const { draft: open, live, version: own, edit } = useWorkspace();
  const { offers, atCentre } = useGateway();
  const version = `${own} ${live}`;
  const asked = useQuery<DiffResult>(open !== undefined && 'DiffDraft', { draft: open?.draft }, { version });
  const query = asked.version === version ? asked : {};
  const rebasing = useAction();
  if (open === undefined) {
    return (
      <Card title="Changes">
        <Empty>
          There is nothing to publish. {atCentre ? 'Change a definition' : 'Change a device or import tags'}, or choose
          a draft above.
        </Empty>
      </Card>
    );
  }
  const { draft, revision, base } = open;
  const isBehind = live !== null && base !== live;
  const rebase = async (): Promise<unknown> =>
    edit('UpdateDraft', { text: (await send<{ text: string }>('GetDraft', { draft })).text, base: live });
  const dialog = (
    <CommandDialog<PublishResult>
      command="PublishDraft"
      title={atCentre ? 'Publish the shared definitions?' : 'Publish to the running plant?'}
      verb="Publish"
      fixed={{ draft, revision, wait: false }}
      first={['note']}
      done={({ generation }) => {
        publishedDraft.set({ draft, revision, generation });
        go('generations');
      }}
    >
      <p>
        {atCentre
          ? 'No site changes until you deploy them.'
          : 'If a device that runs now does not come back, the plant returns to what it was by itself.'}
      </p>
      <DriftWarning />
    </CommandDialog>
  );
  return (
    <Card
      title={live === null ? 'The first generation' : `Changes to generation ${live}`}
      actions={
        offers('PublishDraft') ? (
          <Button
            needs="PublishDraft"
            primary
            disabled={isBehind || !query.data?.changed}
            onClick={() => openDialog(dialog)}
          >
            Publish…
          </Button>
        ) : (
          <span class="quiet">Publishing needs the role Deployment.</span>
        )
      }
    >
      {isBehind && query.data?.changed && (
        <Notice tone="warning">
          Generation {live} came after this draft began, so the changes below may undo it.{' '}
          <Button needs="UpdateDraft" onClick={() => rebasing.run(rebase)}>
            I want these changes
          </Button>
        </Notice>
      )}
      <Failure error={rebasing.error} />
      <Loaded query={query}>{(diff) => <Diff diff={diff} />}</Loaded>
    </Card>
  );
}
