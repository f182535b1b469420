// Compares the sinks that sites are to get with each other, and with those of every other site.
import { unpackBlob } from '../../../../libs/plant/generations/stored-blob.ts';
import { type Clash, createClashCheck, type SiteClaims } from '../../../../libs/plant/shared/clashes.ts';
import type { Parts } from '../../control-plane.ts';
import type { Centre } from '../centre.ts';
import type { Baselines } from './baselines.ts';
import { isAhead } from './machine.ts';
import type { SiteStep } from './records.ts';
import type { DeploymentStore } from './store.ts';

export interface Comparing {
  readonly plane: Parts<'workshop'>;
  readonly centre: Pick<Centre, 'sites'>;
  readonly store: DeploymentStore;
  readonly baselines: Pick<Baselines, 'known'>;
}

type Held = Pick<SiteStep, 'site' | 'placed'> & { readonly document?: string | null | undefined };

/** By site. `blobs` holds what the steps name and the store does not have yet. */
export async function findClashes(
  { plane, centre, store, baselines }: Comparing,
  steps: readonly Held[],
  blobs: ReadonlyMap<string, Uint8Array>,
  nameOf: (site: string) => string,
): Promise<Map<string, Clash[]>> {
  const read = async (id: string | null | undefined): Promise<Uint8Array | undefined> =>
    id ? (blobs.get(id) ?? store.blobs.get(id)) : undefined;

  async function claimsAt(sites: readonly Held[]): Promise<SiteClaims[]> {
    const found: SiteClaims[] = [];
    for (const { site, document, placed } of sites) {
      const source = await read(document);
      const claims = source ? await plane.workshop.run('claims', source) : [];
      if (claims.length === 0) continue;
      const list = await read(placed);
      found.push({ site, claims, placed: list ? unpackBlob<string[]>(list) : [] });
    }
    return found;
  }

  const planned = await claimsAt(steps);
  if (planned.length === 0) return new Map();
  const chosen = new Set(steps.flatMap(({ site, document }) => (document ? site : [])));
  const others = centre.sites.list().flatMap(({ name: site, id }): Held[] => {
    if (chosen.has(site)) return [];
    const { baseline, drift } = baselines.known(site) ?? {};
    const parts = store.parts().get(id) ?? [];
    const awaited = parts.findLast(({ deployment, step }) => isAhead(deployment, step) && step.document)?.step;
    return [awaited ?? { site, document: (drift ?? baseline)?.document, placed: baseline?.placed }];
  });
  const clashesOf = createClashCheck([...planned, ...(await claimsAt(others))], nameOf);
  return new Map(planned.map((each) => [each.site, clashesOf(each)]));
}
