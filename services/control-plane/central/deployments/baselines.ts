// What each site should run, and what it runs in place of that.
import { isDeepStrictEqual } from 'node:util';
import type { Site } from '../../../../libs/data/link/site.ts';
import { ManagementError } from '../../../../libs/data/management/error.ts';
import { isDemo } from '../../../../libs/plant/generations/demo.ts';
import { contentId } from '../../../../libs/plant/generations/stored-blob.ts';
import type { Parts } from '../../control-plane.ts';
import { getDocument, getRuns, type Running, type SiteRuns } from '../../site/deploy-methods.ts';
import type { Centre } from '../centre.ts';
import { compareDocuments } from './documents.ts';
import { isOpen } from './machine.ts';
import type { Deployment, SiteRecord, SiteStep } from './records.ts';
import type { DeploymentStore } from './store.ts';

export interface Baselines {
  /** From memory. Undefined for a site that has never told what it runs. */
  known(site: string): SiteRecord | undefined;
  /** Whether a deployment may have changed the site, and has not ended there. */
  isBusy(site: string): boolean;
  /** Asks the site, and stores what has changed. Rejects as a call to it does. */
  refresh(site: Site): Promise<SiteRecord>;
  /** The same for a site that answers; for one that does not, what is stored. */
  learn(site: Site): Promise<{ readonly record: SiteRecord | undefined; readonly connected: boolean }>;
  /** Stores what `change` makes of the record, unless that is undefined. */
  update(site: Pick<Site, 'name' | 'id'>, change: (record: SiteRecord) => SiteRecord | undefined): Promise<void>;
  /** Makes what a site took its baseline. Safe to repeat. */
  keep(deployment: Deployment, step: SiteStep): Promise<void>;
}

const askMs = 10_000;
const documentMs = 120_000;

/** Whether a call failed for want of an answer, so that the site has refused nothing. */
export function isUnanswered(error: unknown): boolean {
  return error instanceof ManagementError && ['SITE_OFFLINE', 'NOT_RUN', 'TIMEOUT'].includes(error.code);
}

/** Whether the record already says what the site tells. */
export function accountsFor(record: SiteRecord | undefined, { membership, deployable, running }: SiteRuns): boolean {
  if (record?.membership !== membership || record.deployable !== deployable) return false;
  if (record.drift === undefined) return record.baseline.content === (running?.content ?? null);
  return record.drift?.generation === running?.generation && record.drift?.content === running?.content;
}

export function createBaselines(
  plane: Parts<'workshop' | 'events'>,
  { sites, calls }: Pick<Centre, 'sites' | 'calls'>,
  store: DeploymentStore,
): Baselines {
  const isBusy = (site: string): boolean =>
    store
      .parts()
      .get(sites.find(site)?.id ?? '')
      ?.some(({ deployment, step }) => step.tries > 0 && isOpen(deployment, step)) ?? false;

  async function fetchDocument({ name }: Site, { generation }: Running): Promise<string> {
    const { document } = await calls.call(name, getDocument, { generation }, { timeoutMs: documentMs });
    const id = contentId(document);
    await store.keep(new Map([[id, await plane.workshop.run('pack', document)]]));
    return id;
  }

  /** Two documents may say the same in another order, and a site makes no generation for that. */
  async function saysTheSame(baseline: string | null, other: string): Promise<boolean> {
    if (baseline === null || !(await store.blobs.has(baseline))) return false;
    const [before, after] = await Promise.all([store.document(baseline), store.document(other)]);
    return !(await compareDocuments(plane, before, after)).changed;
  }

  async function judge(site: Site, old: SiteRecord | undefined, runs: SiteRuns, busy: boolean): Promise<SiteRecord> {
    const { membership, deployable, running } = runs;
    const { content = null, generation = null } = running ?? {};
    if (old?.siteId !== site.id || old.membership !== membership) {
      const document = running && (await fetchDocument(site, running));
      return { siteId: site.id, membership, deployable, baseline: { document, content, generation } };
    }
    const { drift, ...clean } = { ...old, deployable };
    if (content === old.baseline.content) {
      // After a repair of the centre's disk, the site's copy may be the only one.
      const isLost =
        running !== null && old.baseline.document !== null && !(await store.blobs.has(old.baseline.document));
      return isLost ? { ...clean, baseline: { ...old.baseline, document: await fetchDocument(site, running) } } : clean;
    }
    if (running === null) return { ...clean, drift: null };
    // A change that was overwritten and then put back is still the work of whoever first made it.
    if (drift?.content === content) {
      return { ...clean, drift: { ...drift, ...(running.byCentre ? { generation: running.generation } : running) } };
    }
    if (running.byCentre && busy) return { ...old, deployable };
    const document = await fetchDocument(site, running);
    // A site that joined with the demo is written a new one when a port has moved, which is nobody's change.
    if (isDemo(running) && old.baseline.deployment === undefined)
      return { ...clean, baseline: { document, content, generation } };
    if (await saysTheSame(old.baseline.document, document)) return { ...clean, baseline: { ...old.baseline, content } };
    return { ...clean, drift: { ...running, document } };
  }

  function announce({ name }: Site, old: SiteRecord | undefined, { membership, drift }: SiteRecord): void {
    if (old?.membership !== membership || old.drift?.content === drift?.content) return;
    const message = drift
      ? `drift: generation ${drift.generation}, by ${drift.author}, is not its baseline`
      : 'it runs its baseline again';
    plane.events.note({ kind: 'site', subject: `site:${name}`, message });
  }

  async function refresh(site: Site): Promise<SiteRecord> {
    for (;;) {
      // The record is read before the site is asked, so an answer is never held against a later baseline.
      const entry = await store.sites.get(site.name);
      const wasBusy = isBusy(site.name);
      const runs = await calls.call(site.name, getRuns, {}, { timeoutMs: askMs });
      const record = await judge(site, entry?.value, runs, wasBusy || isBusy(site.name));
      if (isDeepStrictEqual(record, entry?.value)) return record;
      if (!(await store.sites.swap(site.name, record, entry))) continue;
      announce(site, entry?.value, record);
      return record;
    }
  }

  function known(site: string): SiteRecord | undefined {
    const record = store.sites.known.get(site)?.value;
    return record?.siteId === sites.find(site)?.id ? record : undefined;
  }

  const update: Baselines['update'] = async ({ name, id }, change) => {
    for (;;) {
      const entry = await store.sites.get(name);
      const next = entry?.value.siteId === id ? change(entry.value) : undefined;
      if (next === undefined || (await store.sites.swap(name, next, entry))) return;
    }
  };

  return {
    known,
    isBusy,
    refresh,
    update,
    async learn(site) {
      try {
        return { record: await refresh(site), connected: true };
      } catch (error) {
        if (!isUnanswered(error)) throw error;
        const record = (await store.sites.get(site.name))?.value;
        return { record: record?.siteId === site.id ? record : undefined, connected: false };
      }
    },
    keep: ({ number: deployment }, { site, siteId, document, placed, shared, result }) =>
      update({ name: site, id: siteId }, ({ drift, ...record }) => {
        if (document === undefined || result === undefined || (record.baseline.deployment ?? 0) >= deployment)
          return undefined;
        const baseline = { ...result, document, placed, deployment, shared };
        // The site may have been changed again since it took its step.
        const isLater = drift && drift.generation > result.generation && drift.content !== result.content;
        return { ...record, baseline, ...(isLater && { drift }) };
      }),
  };
}
