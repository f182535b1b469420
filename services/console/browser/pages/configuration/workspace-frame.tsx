import type { ComponentChildren, VNode } from 'preact';
import { useEffect } from 'preact/hooks';
import { useGateway } from '../../api/gateway.ts';
import { useQuery } from '../../api/query.ts';
import { useStore } from '../../api/store.ts';
import { CommandButton } from '../../forms/command-button.tsx';
import type { Schema } from '../../forms/schema.ts';
import { go, href, route } from '../../shell/route.ts';
import { Button, Loaded, Notice } from '../../ui/parts.tsx';
import { createEdit, type Draft, keepDraft, openDraft, WorkspaceContext } from './workspace.ts';

export function WorkspaceFrame({ children }: { readonly children: ComponentChildren }): VNode {
  const { account, health, atCentre } = useGateway();
  const draft = useStore(openDraft);
  const schema = useQuery<Schema>('GetPlantSchema');
  if (health.data === undefined) return <Loaded query={health}>{() => null}</Loaded>;
  const live = health.data.generation;
  const workspace = {
    draft,
    live,
    exists: draft !== undefined || live !== null,
    which: draft ? { draft: draft.draft } : { generation: live ?? undefined },
    version: draft ? `${draft.draft} ${draft.revision}` : `${live}`,
    edit: createEdit(account.name, draft, live, atCentre),
  };
  return (
    <Loaded query={schema}>
      {({ definitions = {} }) => (
        <WorkspaceContext.Provider value={{ ...workspace, schemas: definitions }}>
          <DraftBar draft={draft} live={live} version={workspace.version} />
          {children}
        </WorkspaceContext.Provider>
      )}
    </Loaded>
  );
}

function DraftBar({ draft, live, version }: { draft: Draft | undefined; live: number | null; version: string }): VNode {
  const { offers, whyNot, atCentre } = useGateway();
  const { path } = useStore(route);
  const query = useQuery<Draft[]>('ListDrafts', {}, { everyMs: 3000, version });
  const others = query.data?.filter((each) => each.draft !== draft?.draft) ?? [];
  const stored = query.data?.find((each) => each.draft === draft?.draft);
  const isGone = query.version === version && query.data !== undefined && !query.error && stored === undefined;
  useEffect(() => void (isGone && openDraft.set(undefined)), [isGone]);
  return (
    <>
      <div class="row">
        <select
          aria-label="Plant to show"
          value={draft?.draft ?? ''}
          onChange={({ currentTarget }) => openDraft.set(others.find((each) => each.draft === currentTarget.value))}
        >
          <option value="">
            {live === null ? (atCentre ? 'Nothing published yet' : 'No plant yet') : `Live: generation ${live}`}
          </option>
          {[...(draft ? [draft] : []), ...others].map(({ draft: name }) => (
            <option key={name} value={name}>
              Draft: {name}
            </option>
          ))}
        </select>
        <span class="quiet">
          {draft
            ? atCentre
              ? 'No site changes until this draft is published and deployed.'
              : 'The plant does not change until this draft is published.'
            : offers('CreateDraft')
              ? (whyNot('CreateDraft') ?? 'Your first change starts a draft.')
              : 'Changing it needs the role Design.'}
        </span>
        {!draft && atCentre && live !== null && (
          <a class="end" href={href('deployments')}>
            See which sites run it, and deploy it
          </a>
        )}
        {draft && (
          <div class="row end">
            <CommandButton
              text="Discard"
              title="Discard the draft"
              command="DeleteDraft"
              fixed={{ draft: draft.draft, revision: draft.revision }}
              done={() => openDraft.set(undefined)}
            >
              <p>All changes in “{draft.draft}” are lost.</p>
            </CommandButton>
            {path !== 'publish' && (
              <Button primary onClick={() => go('publish')}>
                Review changes
              </Button>
            )}
          </div>
        )}
      </div>
      {draft && stored && stored.revision > draft.revision && (
        <Notice tone="warning">
          {stored.author} has changed this draft. <Button onClick={() => keepDraft(stored)}>Load the changes</Button>
        </Notice>
      )}
    </>
  );
}
