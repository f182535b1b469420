import type { VNode } from 'preact';
import { useEffect } from 'preact/hooks';
import type { RolloutRow } from '../../../../../libs/data/management/results.ts';
import type { RolloutState } from '../../../../../libs/data/management/rollout.ts';
import { send } from '../../api/client.ts';
import { useGateway } from '../../api/gateway.ts';
import { refresh } from '../../api/query.ts';
import { createStore } from '../../api/store.ts';
import { CommandButton } from '../../forms/command-button.tsx';
import { formatTime, spaced } from '../../ui/format.ts';
import { Card, Notice } from '../../ui/parts.tsx';

/** The draft goes once its generation has completed. After a rollback it stays, to be mended. */
export const publishedDraft = createStore<{ draft: string; revision: number; generation: number } | undefined>(
  undefined,
);

const plan: readonly RolloutState[] = ['Started', 'Preparing', 'Activating', 'Verifying', 'Completed'];

export function Rollout({ rollout }: { readonly rollout: RolloutRow }): VNode {
  const { generation, state, finished, steps, waitingFor, warnings, error } = rollout;
  const { may } = useGateway();
  useEffect(() => {
    const { draft, revision, generation: published } = publishedDraft.value ?? {};
    if (published !== generation || state !== 'Completed' || !may('DeleteDraft')) return;
    publishedDraft.set(undefined);
    // It is refused if someone has edited the draft since, which then stays.
    send('DeleteDraft', { draft, revision }).then(refresh, refresh);
  }, [generation, state]);
  const isUndone = state === 'RollingBack' || state === 'RolledBack';
  const shown = isUndone ? steps.map((step) => step.state).filter((each) => each !== 'NotStarted') : plan;
  const abort = (
    <CommandButton text="Abort" title={`Abort generation ${generation}`} command="AbortRollout" fixed={{ generation }}>
      <p>The plant returns to the generation before.</p>
    </CommandButton>
  );
  return (
    <Card title={`Generation ${generation}: ${spaced(state).toLowerCase()}`} actions={!finished && !isUndone && abort}>
      <ol class="steps" aria-label="Rollout">
        {shown.map((name) => {
          const at = steps.find((step) => step.state === name)?.at;
          return (
            <li key={name} class={at ? 'reached' : ''} aria-current={name === state && 'step'}>
              {spaced(name)}
              <small>{at ? formatTime(at).slice(11) : 'not yet'}</small>
            </li>
          );
        })}
      </ol>
      {waitingFor.length > 0 && <Notice>Waiting for {waitingFor.join(', ')}</Notice>}
      {error && <Notice tone="bad">{error}</Notice>}
      {warnings.map((warning) => (
        <Notice key={warning} tone="warning">
          {warning}
        </Notice>
      ))}
    </Card>
  );
}
