import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { ManagementError } from '../../../../../libs/data/management/error.ts';
import { send } from '../../api/client.ts';
import { useGateway } from '../../api/gateway.ts';
import { answerOf, useAction } from '../../api/query.ts';
import { chosenSite } from '../../api/site.ts';
import { createStore, useStore } from '../../api/store.ts';
import type { LineProblem } from '../../ui/code-mirror.ts';
import { Editor } from '../../ui/editor.tsx';
import { download } from '../../ui/files.ts';
import { Button, Card, Failure, Loaded, Notice } from '../../ui/parts.tsx';
import { emptyPlant, usePlantQuery, useWorkspace } from './workspace.ts';

/** Typing outlasts a look at another page. `version` is that of the plant which it began on. */
const unsaved = createStore<{ readonly text: string; readonly version: string } | undefined>(undefined);
addEventListener('beforeunload', (event) => unsaved.value && event.preventDefault());

export function Yaml(): VNode {
  const { draft, exists, version, edit } = useWorkspace();
  const { may, atCentre } = useGateway();
  const readOnly = !may('UpdateDraft');
  const stored = usePlantQuery<{ text: string }>(exists && (draft ? 'GetDraft' : 'ExportGeneration'));
  const typed = useStore(unsaved);
  const [reverts, setReverts] = useState(0);
  const [checked, setChecked] = useState<Error>();
  const saving = useAction();
  const text = typed?.text ?? (exists ? (stored.isOld ? undefined : stored.data?.text) : emptyPlant(atCentre));

  async function check(plant: string): Promise<LineProblem[]> {
    const { error } = await answerOf(send('ValidatePlant', { text: plant }));
    if (plant === (unsaved.value?.text ?? plant)) setChecked(error);
    return error instanceof ManagementError ? [...(error.problems ?? [])] : [];
  }

  async function save(): Promise<void> {
    await edit('UpdateDraft', { text });
    unsaved.set(undefined);
  }

  const actions = (
    <>
      <span class="quiet">{typed ? 'Not saved' : 'Comments are not kept'}</span>
      <Button
        disabled={text === undefined}
        onClick={() => download(`${atCentre ? 'shared' : (chosenSite ?? 'plant')}.yaml`, text ?? '')}
      >
        Download
      </Button>
      <Button needs="UpdateDraft" disabled={!typed} onClick={() => [unsaved.set(undefined), setReverts(reverts + 1)]}>
        Revert
      </Button>
      <Button needs="UpdateDraft" primary disabled={!typed || saving.busy} onClick={() => saving.run(save)}>
        Save to the draft
      </Button>
    </>
  );
  const isSaid = saving.error instanceof ManagementError && saving.error.problems !== undefined;
  return (
    <Card title={atCentre ? 'Shared definitions' : 'Plant file'} actions={actions}>
      {typed && typed.version !== version && (
        <Notice tone="warning">The plant has changed since you began this text. Saving it undoes those changes.</Notice>
      )}
      <Failure error={isSaid ? undefined : saving.error} />
      <Loaded query={{ data: text, error: stored.error }}>
        {(first) => (
          <Editor
            key={`${version} ${reverts} ${readOnly}`}
            label="Plant file"
            language="yaml"
            text={first}
            readOnly={readOnly}
            inert={saving.busy}
            check={check}
            onChange={(next) => unsaved.set({ text: next, version: unsaved.value?.version ?? version })}
          />
        )}
      </Loaded>
      <Failure error={checked} />
    </Card>
  );
}
