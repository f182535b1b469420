// Forgets old deployments, the baselines of removed sites, and the documents that nothing names.
import type { Parts } from '../../control-plane.ts';
import type { Sites } from '../sites.ts';
import { isOpen } from './machine.ts';
import type { DeploymentStore } from './store.ts';

export const keptDeployments = 50;
const pruneMs = 15 * 60_000;

/**
 * Returns one round. A document or a baseline is stored a little before the record that needs it, so it goes only when
 * two rounds in a row have found it unused.
 */
export function createPruner(store: DeploymentStore, sites: Pick<Sites, 'find'>): () => Promise<void> {
  let unused = new Set<string>();

  function namedDocuments(): Set<string | null | undefined> {
    const steps = store.list().flatMap((deployment) => deployment.sites.filter((step) => isOpen(deployment, step)));
    const records = [...store.sites.known.values()].map(({ value }) => value);
    return new Set([
      ...steps.flatMap(({ document, placed }) => [document, placed]),
      ...records.flatMap(({ baseline, drift }) => [baseline.document, baseline.placed, drift?.document]),
    ]);
  }

  return async () => {
    const before = unused;
    unused = new Set();
    for (const old of store.list().slice(0, -keptDeployments)) {
      const entry = store.deployments.known.get(String(old.number));
      if (entry && !old.sites.some((step) => isOpen(old, step))) await store.deployments.delete(entry);
    }
    for (const [name, entry] of store.sites.known) {
      if (sites.find(name)?.id === entry.value.siteId) continue;
      if (before.has(entry.value.siteId)) await store.sites.delete(entry);
      else unused.add(entry.value.siteId);
    }
    const ids = await store.blobs.names();
    let named = namedDocuments();
    let parts = store.parts();
    for (const id of ids) {
      // A deployment that began meanwhile may use an old document again.
      if (parts !== store.parts()) [named, parts] = [namedDocuments(), store.parts()];
      if (named.has(id)) continue;
      if (before.has(id)) await store.blobs.delete(id);
      else unused.add(id);
    }
  };
}

export function prunePeriodically(
  { context, leadership }: Parts<'context' | 'leadership'>,
  prune: () => Promise<void>,
): void {
  const timer = setInterval(() => {
    if (leadership.active)
      prune().catch((err: unknown) => context.log.warn({ err }, 'could not prune the deployments'));
  }, pruneMs);
  context.onStop('pruning', () => clearInterval(timer));
}
