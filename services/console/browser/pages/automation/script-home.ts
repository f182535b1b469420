// Where a script is written: on a device, on a template, or among the shared ones.
import { asMap, type Keys } from '../../../../../libs/plant/schema/document.ts';
import type { Query } from '../../api/query.ts';
import { withKey } from '../../forms/schema.ts';
import { requireFreeName, withEntry } from '../configuration/entry-dialog.tsx';
import { usePlantQuery, useWorkspace } from '../configuration/workspace.ts';

/** The keys of a page's query that name the place. With neither, the script is a shared one. */
export type Place = { readonly device?: string; readonly template?: string };

export interface ScriptHome {
  readonly scripts: Keys;
  /** `old` is undefined for a new script. */
  save(old: string | undefined, name: string, keys: Keys): Promise<unknown>;
  remove(name: string): Promise<unknown>;
}

export function homeOf(definition: Keys, save: (definition: Keys) => Promise<unknown>): ScriptHome {
  const scripts = asMap(definition.scripts);
  return {
    scripts,
    save: async (old, name, keys) => save({ ...definition, scripts: withEntry(scripts, old, name, keys) }),
    remove: (name) => save({ ...definition, scripts: withKey(scripts, name, undefined) }),
  };
}

export function useScriptHome({ device, template }: Place): Query<ScriptHome> {
  const { edit, exists } = useWorkspace();
  const kind = device ? 'Device' : template && 'Template';
  const holder = usePlantQuery<{ group?: string; definition: Keys }>(kind ? `Get${kind}` : false, { device, template });
  const shared = usePlantQuery<{ script: string; definition: Keys }[]>(!kind && exists && 'ListSharedScripts');
  if (kind) {
    const { error, isOld } = holder;
    const data = isOld ? undefined : holder.data;
    const save = (definition: Keys): Promise<unknown> =>
      edit(`Set${kind}`, { group: data?.group, device, template, definition });
    return { error, data: data && homeOf(data.definition, save) };
  }
  const rows = exists ? (shared.isOld ? undefined : shared.data) : [];
  const scripts = Object.fromEntries(rows?.map(({ script, definition }) => [script, definition]) ?? []);
  const home: ScriptHome = {
    scripts,
    async save(old, script, definition) {
      requireFreeName(script, old, Object.keys(scripts));
      return edit('SetSharedScript', { script, definition });
    },
    remove: (script) => edit('DeleteSharedScript', { script }),
  };
  return { error: shared.error, data: rows && home };
}
