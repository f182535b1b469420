import type { VNode } from 'preact';
import type { TrialResult } from '../../../../../libs/data/management/results.ts';
import { send } from '../../api/client.ts';
import { useAction, useQuery } from '../../api/query.ts';
import { type Keys, withChoices } from '../../forms/schema.ts';
import { go } from '../../shell/route.ts';
import { Button, Failure, Notice } from '../../ui/parts.tsx';
import { EntryDialog, requireFreeName, tabledKeys } from './entry-dialog.tsx';
import type { Workspace } from './workspace.ts';

interface DeviceProps {
  readonly title: string;
  readonly workspace: Workspace;
  readonly group: string;
  readonly protocol: string;
  /** Both absent for a new one. */
  readonly device?: string;
  readonly definition?: Keys;
}

export function DeviceDialog({ title, workspace, group, protocol, device, definition }: DeviceProps): VNode {
  const { which, schemas, edit } = workspace;
  const templates = useQuery<{ template: string }[]>('ListTemplates', which).data?.map(({ template }) => template);

  async function save(keys: Keys, name: string): Promise<void> {
    if (device === undefined) {
      const all = await send<{ device: string }[]>('ListDevices', which);
      const taken = all.map((row) => row.device);
      requireFreeName(name, undefined, taken);
    }
    await edit('SetDevice', { group, device: device ?? name, definition: keys });
    go('device', { name: device ?? name });
  }

  return (
    <EntryDialog
      title={title}
      schema={withChoices(schemas[`${protocol}-device`] ?? {}, 'template', templates ?? [])}
      taken={device === undefined ? [] : undefined}
      initial={definition}
      first={['host', 'port', ...ownKeys(workspace, protocol).slice(0, 2), 'scan', 'area', 'template']}
      omit={tabledKeys}
      save={save}
      footer={({ name = device ?? 'new', ...keys }) => (
        <ConnectionTest
          key={JSON.stringify([name, { ...keys, tags: 0 }])}
          payload={{ ...which, group, device: name, definition: keys }}
        />
      )}
    />
  );
}

/** A protocol's own keys follow `port` in its schema, the most used first. */
function ownKeys({ schemas }: Workspace, protocol: string): string[] {
  const keys = Object.keys(schemas[`${protocol}-device`]?.properties ?? {});
  return keys.includes('port') ? keys.slice(keys.indexOf('port') + 1) : [];
}

export function ConnectionTest({ payload }: { readonly payload: object }): VNode {
  const { busy, data: result, error, run } = useAction<TrialResult>();
  return (
    <>
      <div class="row">
        <Button needs="TestConnection" disabled={busy} onClick={() => run(() => send('TestConnection', payload))}>
          {busy ? 'Testing…' : 'Test the connection'}
        </Button>
      </div>
      <Failure error={error} />
      {result && (
        <Notice tone={result.answers ? 'normal' : 'bad'}>
          {result.host} {result.answers ? 'answers' : 'does not answer'} (tried from {result.pod})
          {result.detail ? `: ${result.detail}` : '.'}
        </Notice>
      )}
    </>
  );
}
