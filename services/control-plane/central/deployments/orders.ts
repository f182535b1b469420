// The kinds of deployment. They differ in their sites, and in how each site's next document is made.
import type { Site } from '../../../../libs/data/link/site.ts';
import type {
  DeployArtifactsPayload,
  DeployInstancePayload,
  DeploySitesPayload,
  FileText,
} from '../../../../libs/data/management/deployments.ts';
import { ManagementError } from '../../../../libs/data/management/error.ts';
import { formatProblem, parsePath } from '../../../../libs/plant/loader/problems.ts';
import type { NamedText } from '../../../../libs/plant/shared/lay.ts';
import type { Principal } from '../../../../libs/security/auth/principal.ts';
import type { Parts } from '../../control-plane.ts';
import { requireSite, visibleSites } from '../../management/authorize.ts';
import { compile, liveManifest } from '../../plants.ts';
import { checkPublish, isSamePlant, publish } from '../../publish.ts';
import { awaitRollout } from '../../rollout/store.ts';
import type { Centre } from '../centre.ts';
import { readShared } from './documents.ts';
import { overlayWith } from './overlay.ts';
import type { Order } from './start.ts';

export type OrderPart = 'context' | 'generations' | 'rollouts' | 'externalIds' | 'workshop' | 'cluster';

export interface Ordering {
  readonly plane: Parts<OrderPart>;
  readonly centre: Pick<Centre, 'sites' | 'calls'>;
  readonly principal: Principal;
}

export const unchangedShared = (generation: number | undefined): Order['shared'] => ({
  generation: generation ?? null,
  changed: false,
  summary: '',
});

/** In the order given, so the first is the one that tries the change. Default: all where the caller may deploy. */
async function chooseSites({ centre: { sites }, principal }: Ordering, names?: readonly string[]): Promise<Site[]> {
  for (const name of names ?? []) requireSite(principal, name, 'Deployment');
  const chosen = names
    ? await Promise.all([...new Set(names)].map((name) => sites.get(name)))
    : visibleSites(principal, sites.list(), 'Deployment');
  if (chosen.length > 0) return chosen;
  throw new ManagementError('NOT_FOUND', 'there is no site to deploy to: "tagbridge sites add NAME" adds one');
}

async function liveShared({ plane }: Ordering, seen: number | undefined): Promise<number | undefined> {
  const live = (await plane.generations.target())?.live;
  if (seen === undefined || seen === live) return live;
  const now = live === undefined ? 'no shared definitions' : `generation ${live}`;
  throw new ManagementError('STALE', `the centre now has ${now}, not generation ${seen}: look at a new dry run`);
}

export async function artifactsOrder(
  ordering: Ordering,
  { sites: names, only, generation }: DeployArtifactsPayload,
): Promise<Order> {
  const { plane } = ordering;
  const sites = await chooseSites(ordering, names);
  const live = await liveShared(ordering, generation);
  if (live === undefined) {
    throw new ManagementError(
      'NOT_FOUND',
      'the centre has no shared definitions yet: publish some with "tagbridge apply FILE"',
    );
  }
  const overlay = overlayWith(plane, ordering.centre, await readShared(plane, live));
  return {
    kind: 'DeployArtifacts',
    sites,
    only,
    shared: unchangedShared(live),
    isWhole: only === undefined,
    unheard: 'wait',
    make: async (site, readBase) => overlay(site, await readBase(), { only }),
  };
}

export async function instanceOrder(
  ordering: Ordering,
  { site, device, group, definition, generation }: DeployInstancePayload,
): Promise<Order> {
  const { workshop } = ordering.plane;
  if ((group === undefined) !== (definition === undefined)) {
    throw new ManagementError('BAD_REQUEST', 'to add a device, give both its group and its definition');
  }
  const sites = await chooseSites(ordering, [site]);
  const live = await liveShared(ordering, generation);
  const overlay = overlayWith(ordering.plane, ordering.centre, await readShared(ordering.plane, live));
  const edit =
    group &&
    definition &&
    ({ operation: 'set', path: ['groups', group, 'devices', device], value: definition } as const);
  return {
    kind: 'DeployInstance',
    sites,
    shared: unchangedShared(live),
    isWhole: false,
    unheard: 'refuse',
    async make(_, readBase) {
      const { source, placed } = await readBase();
      return overlay(site, { source: edit ? await workshop.run('edit', source, edit) : source, placed }, { device });
    },
  };
}

export async function filesOrder(ordering: Ordering, payload: DeploySitesPayload): Promise<Order> {
  const { plane } = ordering;
  const files = new Map(Object.entries(payload.sites));
  const sites = await chooseSites(ordering, [...files.keys()]);
  const fileOf = (site: string): NamedText => {
    const { file = `sites/${site}.yaml`, text = '' } = files.get(site) ?? {};
    return { file, text };
  };
  const sharedFile = payload.shared && { text: payload.shared.text, file: payload.shared.file ?? 'shared.yaml' };
  return {
    kind: 'DeploySites',
    sites,
    ...(sharedFile ? await sharedOrder(ordering, sharedFile, payload.note) : { shared: unchangedShared(undefined) }),
    isWhole: true,
    unheard: 'make',
    make: (site) => plane.workshop.run('combine', fileOf(site), sharedFile),
    async locate(site, refusal) {
      if (refusal.problems === undefined || refusal.problems.some(({ file }) => file !== undefined)) return refusal;
      const findings = refusal.problems.map(({ path, message }) => ({ path: parsePath(path), message }));
      const { file, text } = fileOf(site);
      const problems = await plane.workshop.run('locate', findings, text, file);
      return new ManagementError(refusal.code, problems.map(formatProblem).join('\n'), problems);
    },
  };
}

/** A caller who may deploy to some sites only can bring the shared file, as long as it is what the centre has. */
async function sharedOrder(
  { plane, principal }: Ordering,
  file: FileText,
  note = '',
): Promise<Pick<Order, 'shared' | 'publishShared'>> {
  const live = await liveManifest(plane);
  const next = await compile(plane, file, live);
  if (await isSamePlant(plane, live, next)) return { shared: unchangedShared(live?.number) };
  const summary = (await checkPublish(plane, principal, live, next)) ?? '';
  return {
    shared: { generation: live?.number ?? null, changed: true, summary },
    async publishShared() {
      const { generation, changed } = await publish(plane, {
        principal,
        note,
        force: false,
        build: (now) => compile(plane, file, now),
      });
      if (!changed) return generation;
      const rollout = await awaitRollout(plane.rollouts, generation, plane.context.signal);
      if (rollout?.state === 'Completed') return generation;
      const why = rollout?.error ?? 'the control plane is stopping';
      throw new ManagementError(
        'FAILED',
        `nothing was deployed, since the centre's generation ${generation} did not become live: ${why}`,
      );
    },
  };
}
