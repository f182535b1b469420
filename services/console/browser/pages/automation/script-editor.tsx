import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { asMap, getKey, type Keys } from '../../../../../libs/plant/schema/document.ts';
import type { ScriptProblem } from '../../../../../libs/platform/sandbox/script.ts';
import { send } from '../../api/client.ts';
import { useGateway } from '../../api/gateway.ts';
import { useAction } from '../../api/query.ts';
import { createStore, useStore } from '../../api/store.ts';
import { Fields } from '../../forms/fields.tsx';
import { withKey } from '../../forms/schema.ts';
import { type PageProps, replace } from '../../shell/route.ts';
import { Editor } from '../../ui/editor.tsx';
import { Button, Card, Failure, Loaded, Notice } from '../../ui/parts.tsx';
import { withName } from '../configuration/entry-dialog.tsx';
import { useWorkspace } from '../configuration/workspace.ts';
import { SchemaBuilder } from './schema-builder.tsx';
import { type Shape, toSchema, toShape } from './schema-rows.ts';
import { type Place, type ScriptHome, useScriptHome } from './script-home.ts';
import { Trial } from './trial.tsx';

const schemaKeys = { parameters: 'Parameters', returns: 'Result' } as const;

interface Typed {
  readonly keys: Keys;
  /** Only those that were touched, so that the others stay as they are written. */
  readonly shapes: Readonly<Record<string, Shape>>;
  /** Of the plant that the typing began on. */
  readonly version: string;
}

/** By script. Typing outlasts a look at another page. */
const unsaved = createStore<Readonly<Record<string, Typed>>>({});
addEventListener('beforeunload', (event) => Object.keys(unsaved.value).length > 0 && event.preventDefault());

export function ScriptEditor({ query }: PageProps): VNode {
  const { name, ...place } = Object.fromEntries(query) as Place & { name?: string };
  const { version } = useWorkspace();
  const [reverts, setReverts] = useState(0);
  const revert = (): void => setReverts(reverts + 1);
  return (
    <Loaded query={useScriptHome(place)}>
      {(home) =>
        name === undefined || Object.hasOwn(home.scripts, name) ? (
          <ScriptForm key={`${query} ${version} ${reverts}`} {...{ place, home, name, revert }} />
        ) : (
          <Notice tone="warning">There is no script named {name} here.</Notice>
        )
      }
    </Loaded>
  );
}

function toDefinition({ keys: { name: _, ...keys }, shapes }: Typed): Keys {
  return Object.entries(shapes).reduce((definition, [key, shape]) => {
    const schema = toSchema(shape);
    return withKey(definition, key, Object.keys(schema).length === 0 ? undefined : schema);
  }, keys);
}

function ScriptForm(props: { place: Place; home: ScriptHome; name: string | undefined; revert(): void }): VNode {
  const { place, home, name, revert } = props;
  const { schemas, version, draft } = useWorkspace();
  const { may, atCentre } = useGateway();
  const id = JSON.stringify([place.device, place.template, name]);
  const stored = asMap(getKey(home.scripts, name ?? ''));
  const storedShapes = useMemo(
    () => ({ parameters: toShape(stored.parameters), returns: toShape(stored.returns) }),
    [],
  );
  const typed = useStore(unsaved)[id];
  const current = (): Typed => unsaved.value[id] ?? { keys: { name, ...stored }, shapes: {}, version };
  const keep = (next: Typed | undefined): void =>
    unsaved.set(withKey(unsaved.value, id, next) as Record<string, Typed>);
  const { keys, shapes } = current();
  const [problems, setProblems] = useState<readonly ScriptProblem[]>([]);
  const saving = useAction();
  const isShared = !place.device && !place.template;
  const which = (): object => ({
    script: [place.device, current().keys.name || 'new'].filter(Boolean).join('/'),
    draft: draft?.draft,
  });

  async function check(code: string): Promise<readonly ScriptProblem[]> {
    const payload = { ...which(), code, inTemplate: place.template !== undefined };
    const answer = code.trim() === '' ? undefined : send<{ problems: ScriptProblem[] }>('CheckScript', payload);
    const found = (await answer?.catch(() => undefined))?.problems ?? [];
    if (code === (current().keys.code ?? '')) setProblems(found);
    return found;
  }

  async function save(): Promise<void> {
    const saved = String(keys.name);
    await home.save(name, saved, toDefinition(current()));
    keep(undefined);
    replace('script', { ...place, name: saved });
  }

  const actions = (
    <>
      {typed && <span class="quiet">Not saved</span>}
      <Button needs="UpdateDraft" disabled={!typed} onClick={() => [keep(undefined), revert()]}>
        Revert
      </Button>
      {may('UpdateDraft') && (
        <button type="submit" form="script-keys" class="primary" disabled={!typed || saving.busy}>
          Save to the draft
        </button>
      )}
    </>
  );
  const owner = place.device ?? (place.template && `the template ${place.template}`);
  return (
    <div class="script-page">
      <div class="stack">
        <Card title={`${name ? `Script ${name}` : 'A new script'}${owner ? ` of ${owner}` : ''}`} actions={actions}>
          {typed && typed.version !== version && <Notice tone="warning">The plant has changed since you began.</Notice>}
          <Failure error={saving.error} />
          <Editor
            key={may('UpdateDraft')}
            label="Code"
            language="javascript"
            text={String(keys.code ?? '')}
            readOnly={!may('UpdateDraft')}
            inert={saving.busy}
            check={check}
            onChange={(code) => keep({ ...current(), keys: withKey(current().keys, 'code', code || undefined) })}
          />
          {problems.length > 0 && (
            <Notice tone="bad">
              {problems.map(({ line, column, message }) => (
                <p key={`${line} ${column}`}>{`Line ${line}, column ${column}: ${message}`}</p>
              ))}
            </Notice>
          )}
        </Card>
        {atCentre ? (
          <Notice>A centre runs no scripts. Try this one at a site that has it, under Automation.</Notice>
        ) : place.template ? (
          <Notice>A template's script is tried on a device that uses it, under Automation.</Notice>
        ) : (
          <Trial payload={() => ({ ...which(), definition: toDefinition(current()) })} />
        )}
      </div>
      <Card title="Settings">
        <form
          id="script-keys"
          class="stack"
          inert={saving.busy}
          onSubmit={(event) => {
            event.preventDefault();
            saving.run(save);
          }}
        >
          <Fields
            schema={withName(schemas.script ?? {})}
            omit={['code', ...Object.keys(schemaKeys), ...(isShared ? (name ? ['name'] : []) : ['api'])]}
            value={keys}
            set={(next) => keep({ ...current(), keys: next })}
            error={saving.error}
          />
          {(['parameters', 'returns'] as const).map((key) => (
            <SchemaBuilder
              key={key}
              path={schemaKeys[key]}
              shape={shapes[key] ?? storedShapes[key]}
              set={(shape) => keep({ ...current(), shapes: { ...shapes, [key]: shape } })}
            />
          ))}
        </form>
      </Card>
    </div>
  );
}
