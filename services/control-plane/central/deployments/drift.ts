// A change that was made at a site, and a person's choice about it.
import type { Site } from '../../../../libs/data/link/site.ts';
import type { SiteDrift } from '../../../../libs/data/management/deployments.ts';
import { ManagementError } from '../../../../libs/data/management/error.ts';
import { isoTime } from '../../../../libs/data/management/results.ts';
import { compareDocuments, readBase } from './documents.ts';
import { unchangedShared } from './orders.ts';
import { type Planning, requireSeen } from './plan-site.ts';
import type { SiteRecord } from './records.ts';
import type { Order } from './start.ts';

type Learnt = { readonly record: SiteRecord; readonly connected: boolean };

async function learn({ baselines }: Planning, site: Site): Promise<Learnt> {
  const { record, connected } = await baselines.learn(site);
  if (record !== undefined) return { record, connected };
  throw new ManagementError(
    'SITE_OFFLINE',
    `${site.name} has not told the centre what it runs yet, so it has no baseline`,
  );
}

async function learnDrift(planning: Planning, site: Site, seen: number | undefined): Promise<Learnt> {
  const learnt = await learn(planning, site);
  if (learnt.record.drift === undefined)
    throw new ManagementError('NOT_FOUND', `${site.name} has no drift: it runs its baseline`);
  requireSeen(site.name, learnt.record, seen);
  return learnt;
}

async function describe({ plane, store }: Planning, site: string, { record, connected }: Learnt): Promise<SiteDrift> {
  const { baseline, drift } = record;
  const { generation = null, author = null, note = null } = drift ?? {};
  const publishedAt = drift ? isoTime(drift.publishedAt) : null;
  const row = {
    site,
    connected,
    drift: drift !== undefined,
    baseline: baseline.generation,
    generation,
    author,
    note,
    publishedAt,
  };
  if (drift === undefined) return { ...row, diff: null, text: 'No changes.' };
  const [before, after] = await Promise.all([readBase(store, site, baseline), readBase(store, site, drift ?? {})]);
  const { text, comparison } = await compareDocuments(plane, before.source, after.source);
  return { ...row, diff: comparison?.diff ?? null, text };
}

export async function getDrift(planning: Planning, site: Site): Promise<SiteDrift> {
  return describe(planning, site.name, await learn(planning, site));
}

/** Resolves to the drift that is now the baseline. */
export async function adoptDrift(planning: Planning, site: Site, seen: number | undefined): Promise<SiteDrift> {
  const learnt = await learnDrift(planning, site, seen);
  const latest = await planning.store.latest();
  if (latest?.finished === false && latest.sites.some(({ siteId }) => siteId === site.id)) {
    throw new ManagementError(
      'ROLLOUT_IN_PROGRESS',
      `deployment ${latest.number} is under way at ${site.name}: wait for it`,
    );
  }
  const adopted = await describe(planning, site.name, learnt);
  await planning.baselines.update(site, ({ drift, ...record }) => {
    if (drift === undefined) return undefined;
    requireSeen(site.name, { ...record, drift }, learnt.record.drift?.generation);
    const { document = null, content = null, generation = null } = drift ?? {};
    return { ...record, baseline: { ...record.baseline, document, content, generation } };
  });
  return { ...adopted, drift: false, baseline: adopted.generation };
}

/** A deployment of the baseline, or of what the site awaits, over the drift that was seen. */
export async function overwriteOrder(
  planning: Planning,
  site: Site,
  seen: number | undefined,
): Promise<{ order: Order; overwrite: true | Record<string, number> }> {
  const { drift } = (await learnDrift(planning, site, seen)).record;
  const { workshop } = planning.plane;
  const order: Order = {
    kind: 'OverwriteDrift',
    sites: [site],
    shared: unchangedShared(undefined),
    isWhole: false,
    unheard: 'refuse',
    async make(_, readNext) {
      const { source, placed } = await readNext();
      return {
        source,
        sourceId: await workshop.run('identify', source),
        placed: [...placed],
        misfits: [],
      };
    },
  };
  return { order, overwrite: drift ? { [site.name]: drift.generation } : true };
}
