// A centre's deployments, and the baselines of its sites. Each method checks the caller's rights at the sites.
import type { Site } from '../../../../libs/data/link/site.ts';
import type {
  DeployArtifactsPayload,
  DeployInstancePayload,
  DeploymentRow,
  DeploymentStatus,
  DeployOptions,
  DeployResult,
  DeploySitesPayload,
  SiteDrift,
  SiteVersionRow,
} from '../../../../libs/data/management/deployments.ts';
import { ManagementError } from '../../../../libs/data/management/error.ts';
import type { Entry } from '../../../../libs/platform/bus/types.ts';
import type { Principal } from '../../../../libs/security/auth/principal.ts';
import { principalAt } from '../../../../libs/security/auth/site-rights.ts';
import type { Parts } from '../../control-plane.ts';
import { requireSite, requireWholePlant, visibleSites } from '../../management/authorize.ts';
import type { Centre } from '../centre.ts';
import { createBaselines } from './baselines.ts';
import { type Base, readBase } from './documents.ts';
import { adoptDrift, getDrift, overwriteOrder } from './drift.ts';
import { followBaselines } from './follow.ts';
import { transition } from './machine.ts';
import { reportDeploymentMetrics } from './metrics.ts';
import { artifactsOrder, filesOrder, instanceOrder, type Ordering, type OrderPart } from './orders.ts';
import { createPruner, prunePeriodically } from './prune.ts';
import type { Deployment } from './records.ts';
import { type RunnerPart, runDeployments } from './runner.ts';
import { type Caller, type Order, startDeployment } from './start.ts';
import { openDeploymentStore } from './store.ts';
import { statusOf, versionOf } from './views.ts';

export interface SiteDocument extends Base {
  readonly generation: number | null;
  /** The site is offline, so this is what the centre last learnt. */
  readonly old: boolean;
}

export interface DriftChoice {
  readonly site: string;
  /** The site's generation that the person saw. */
  readonly generation?: number | undefined;
}

export interface Deployments {
  /** From memory. */
  driftOf(site: string): boolean;
  /** What the site runs: its baseline, or its drift. Undefined if it has no plant, or has never been heard. */
  documentOf(site: string): Promise<SiteDocument | undefined>;
  deployArtifacts(payload: DeployArtifactsPayload, caller: Caller): Promise<DeployResult>;
  deployInstance(payload: DeployInstancePayload, caller: Caller): Promise<DeployResult>;
  deploySites(payload: DeploySitesPayload, caller: Caller): Promise<DeployResult>;
  /** Without a number, the latest that the caller may see. */
  status(number: number | undefined, principal: Principal): Promise<DeploymentStatus>;
  list(principal: Principal): Promise<DeploymentRow[]>;
  abort(number: number | undefined, principal: Principal): Promise<DeploymentStatus>;
  versions(principal: Principal): SiteVersionRow[];
  drift(site: string, principal: Principal): Promise<SiteDrift>;
  adopt(choice: DriftChoice, principal: Principal): Promise<SiteDrift>;
  overwrite(choice: DriftChoice & DeployOptions, caller: Caller): Promise<DeployResult>;
}

export async function startDeployments(
  plane: Parts<'bus' | OrderPart | RunnerPart>,
  centre: Pick<Centre, 'sites' | 'calls' | 'health'>,
): Promise<Deployments> {
  const { sites, calls } = centre;
  const store = await openDeploymentStore(plane.bus);
  plane.context.onStop('deployment store', () => store.close());
  const baselines = createBaselines(plane, centre, store);
  const parts = { plane, centre, store, baselines };
  const version = (site: Site): SiteVersionRow =>
    versionOf(site, calls.presence(site.name).connected, baselines.known(site.name), store.parts().get(site.id) ?? []);
  followBaselines(plane, centre, store, baselines);
  runDeployments(plane, centre, store, baselines);
  prunePeriodically(plane, createPruner(store, sites));
  reportDeploymentMetrics(plane.context.metrics, store, () => sites.list().map(version));

  const deploying =
    <Payload extends DeployOptions>(orderOf: (ordering: Ordering, payload: Payload) => Promise<Order>) =>
    async (payload: Payload, caller: Caller): Promise<DeployResult> =>
      startDeployment(parts, caller, payload, await orderOf({ plane, centre, principal: caller.principal }, payload));

  async function visible(principal: Principal): Promise<Deployment[]> {
    await store.latest();
    return store.list().filter((deployment) => visibleSites(principal, deployment.sites).length > 0);
  }

  async function find(number: number | undefined, principal: Principal): Promise<Entry<Deployment>> {
    const entry = await store.deployments.get(String(number ?? (await visible(principal)).at(-1)?.number));
    if (entry !== undefined && visibleSites(principal, entry.value.sites).length > 0) return entry;
    const message =
      number === undefined
        ? 'there has been no deployment'
        : `there is no deployment ${number}: "tagbridge deployments" lists them`;
    throw new ManagementError('NOT_FOUND', message);
  }

  function requireWholeSite(principal: Principal, site: string): void {
    requireSite(principal, site, 'Deployment');
    requireWholePlant(principalAt(principal, site) ?? principal);
  }

  return {
    driftOf: (site) => baselines.known(site)?.drift !== undefined,
    async documentOf(site) {
      const { record, connected } = await baselines.learn(await sites.get(site));
      const runs = record?.drift === undefined ? record?.baseline : record.drift;
      if (!runs?.document) return undefined;
      const base = await readBase(store, site, { document: runs.document, placed: record?.baseline.placed });
      return { ...base, generation: runs.generation, old: !connected };
    },
    deployArtifacts: deploying(artifactsOrder),
    deployInstance: deploying(instanceOrder),
    deploySites: deploying(filesOrder),
    status: async (number, principal) => statusOf((await find(number, principal)).value, principal),
    list: async (principal) =>
      (await visible(principal)).map((deployment) => {
        const { sites: _, ...row } = statusOf(deployment, principal);
        return row;
      }),
    async abort(number, principal) {
      for (;;) {
        const entry = await find(number, principal);
        const { value } = entry;
        if (visibleSites(principal, value.sites, 'Deployment').length < value.sites.length) {
          const message = `deployment ${value.number} reaches sites where ${principal.name} has no role Deployment`;
          throw new ManagementError('UNAUTHORIZED', message);
        }
        if (value.author !== principal.name) for (const { site } of value.sites) requireWholeSite(principal, site);
        const next = transition(value, [{ type: 'Aborted', error: `aborted by ${principal.name}` }], Date.now());
        if (next === value)
          throw new ManagementError('FAILED', `deployment ${value.number} is ${value.state}, and no site awaits it`);
        if (await store.deployments.swap(String(value.number), next, entry)) return statusOf(next, principal);
      }
    },
    versions: (principal) => visibleSites(principal, sites.list()).map(version),
    async drift(site, principal) {
      requireSite(principal, site, 'Viewer');
      return getDrift(parts, await sites.get(site));
    },
    async adopt({ site, generation }, principal) {
      requireWholeSite(principal, site);
      return adoptDrift(parts, await sites.get(site), generation);
    },
    async overwrite({ site, generation, ...options }, caller) {
      requireSite(caller.principal, site, 'Deployment');
      const { order, overwrite } = await overwriteOrder(parts, await sites.get(site), generation);
      return startDeployment(parts, caller, { ...options, overwrite }, order);
    },
  };
}
