// A centre's deployments, and the baselines of its sites.
import { unpackBlob } from '../../../../libs/plant/generations/stored-blob.ts';
import type { Parts } from '../../control-plane.ts';
import type { Centre } from '../centre.ts';
import { openDeploymentStore } from './store.ts';

export interface SiteDocument {
  /** Packed. */
  readonly source: Uint8Array;
  readonly generation: number | null;
  /** The ids of the definitions in it that are the centre's. */
  readonly placed: readonly string[];
  /** The site is offline, so this is what the centre last learnt. */
  readonly old: boolean;
}

export interface Deployments {
  /** From memory. */
  driftOf(site: string): boolean;
  /** What the site runs: its baseline, or its drift. Undefined if it has no plant, or has never been heard. */
  documentOf(site: string): Promise<SiteDocument | undefined>;
}

export async function startDeployments(
  plane: Parts<'context' | 'bus'>,
  { sites, calls }: Pick<Centre, 'sites' | 'calls'>,
): Promise<Deployments> {
  const store = await openDeploymentStore(plane.bus);
  plane.context.onStop('deployments', () => store.close());
  const recordOf = (site: string) => {
    const record = store.sites.known.get(site)?.value;
    return record?.siteId === sites.find(site)?.id ? record : undefined;
  };
  return {
    driftOf: (site) => recordOf(site)?.drift !== undefined,
    async documentOf(site) {
      const record = recordOf(site);
      const runs = record?.drift === undefined ? record?.baseline : record.drift;
      if (!runs?.document) return undefined;
      const placed = record?.baseline.placed ? unpackBlob<string[]>(await store.document(record.baseline.placed)) : [];
      const old = !calls.presence(site).connected;
      return { source: await store.document(runs.document), generation: runs.generation, placed, old };
    },
  };
}
