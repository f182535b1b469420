// Which plant the configuration pages show, and the one way in which they change it.
import { createContext } from 'preact';
import { useContext, useRef } from 'preact/hooks';
import { ManagementError } from '../../../../../libs/data/management/error.ts';
import { now, send } from '../../api/client.ts';
import { type Query, useQuery } from '../../api/query.ts';
import { chosenSite } from '../../api/site.ts';
import { createStore } from '../../api/store.ts';
import type { Schema } from '../../forms/schema.ts';
import { formatTime } from '../../ui/format.ts';

export interface Draft {
  readonly draft: string;
  readonly revision: number;
  readonly base: number | null;
  readonly author: string;
}

const storageKey = chosenSite === undefined ? 'tagbridge-draft' : `tagbridge-draft ${chosenSite}`;

/** The revision moves only with this tab's own edits, so that the gateway refuses an edit made on an old one. */
export const openDraft = createStore<Draft | undefined>(
  JSON.parse(sessionStorage.getItem(storageKey) ?? 'null') ?? undefined,
);
openDraft.listen(() => sessionStorage.setItem(storageKey, JSON.stringify(openDraft.value ?? null)));

export function keepDraft({ draft, revision, base, author }: Draft): void {
  openDraft.set({ draft, revision, base, author });
}

export interface Workspace {
  readonly draft: Draft | undefined;
  readonly live: number | null;
  /** False while there is neither a draft nor a live plant. */
  readonly exists: boolean;
  /** The keys of a payload that name this plant. */
  readonly which: { readonly draft?: string; readonly generation?: number };
  /** Changes whenever the plant does. */
  readonly version: string;
  /** The plant file's JSON Schema, by level. */
  readonly schemas: Readonly<Record<string, Schema>>;
  /** Runs a command that changes the draft. The first edit of the live plant starts one. */
  edit<Result extends Draft>(command: string, payload: object): Promise<Result>;
}

export const WorkspaceContext = createContext<Workspace | undefined>(undefined);

export function useWorkspace(): Workspace {
  const workspace = useContext(WorkspaceContext);
  if (workspace === undefined) throw new Error('this page belongs under Configuration');
  return workspace;
}

export interface PlantQuery<T> extends Query<T> {
  /** The answer is from before the last edit. It keeps the page in place, and no form may start from it. */
  readonly isOld: boolean;
}

/** Asks about the plant that is shown. */
export function usePlantQuery<T>(command: string | false, payload: object = {}): PlantQuery<T> {
  const { which, version } = useWorkspace();
  const query = useQuery<T>(command, { ...payload, ...which }, { version });
  const subject = JSON.stringify([command, payload]);
  const last = useRef({ subject, data: query.data });
  const isOld = query.version !== version || query.error !== undefined;
  if (query.version === version || last.current.subject !== subject) last.current = { subject, data: query.data };
  return { data: last.current.data, error: query.error, isOld };
}

export const emptyPlant = (atCentre: boolean): string =>
  `version: 1\nplant: ${atCentre ? 'shared' : 'plant'}\ngroups: {}\n`;

export function createEdit(
  user: string,
  seen: Draft | undefined,
  live: number | null,
  atCentre: boolean,
): Workspace['edit'] {
  let on = seen;
  async function start(): Promise<Draft> {
    const draft = `${user} ${formatTime(now())}`;
    const started = await send<Draft>('CreateDraft', { draft, text: live === null ? emptyPlant(atCentre) : undefined });
    if (started.base === live) return started;
    await send('DeleteDraft', { draft, revision: started.revision });
    throw new ManagementError(
      'STALE',
      `generation ${started.base} was published meanwhile: look again, then repeat this`,
    );
  }
  return async <Result extends Draft>(command: string, payload: object) => {
    const { draft, revision } = on ?? (await start());
    const result = await send<Result>(command, { ...payload, draft, revision }, { once: true }).catch(async (error) => {
      // A refused first edit leaves no empty draft behind.
      if (on === undefined) await send('DeleteDraft', { draft, revision }).catch(() => undefined);
      throw error;
    });
    on = result;
    keepDraft(result);
    return result;
  };
}
