// One pass brings the device groups' objects and the optional services in line with the plant, from a fresh listing.

import { formatPath } from '../../../libs/plant/loader/problems.ts';
import type { GroupConfig } from '../../../libs/plant/model/plant.ts';
import type { ClusterEvent, PodsHeldUp } from '../cluster.ts';
import {
  type Api,
  ApiError,
  type ApiObject,
  type Collection,
  type Deployment,
  type Kind,
  replicasAnnotation,
} from './api.ts';
import { groupLabel, type KubernetesConfig, type OptionalWorkload, serviceLabel } from './config.ts';
import { checkGroup } from './policy.ts';
import { whyUnsettled } from './progress.ts';
import { nameOf, type Rendered, renderGroup, renderWorkload } from './render.ts';

export interface Wanted {
  readonly groups: readonly GroupConfig[];
  readonly workloads: readonly OptionalWorkload[];
  /** False while a rollout could still bring a removed group or service back. */
  readonly prune: boolean;
}

export interface Outcome {
  /** By group. */
  readonly heldUp: ReadonlyMap<string, PodsHeldUp>;
  /** By service: why Kubernetes refused its workload. */
  readonly refused: ReadonlyMap<string, string>;
}

/** All that a pass lists, and so all that is worth watching. */
export function collectionsOf({ selectorLabels }: KubernetesConfig) {
  const drivers = Object.entries(selectorLabels)
    .map((label) => label.join('='))
    .join(',');
  return {
    groupDeployments: ['Deployment', drivers],
    groupServices: ['Service', drivers],
    Deployment: ['Deployment', serviceLabel],
    StatefulSet: ['StatefulSet', serviceLabel],
  } as const satisfies Record<string, Collection>;
}

const isRefusal = (error: unknown): error is ApiError => error instanceof ApiError && error.refused;

/** What an object was made for, which starts the reason of its Events, and the label that says so. */
const labels = { Group: groupLabel, Service: serviceLabel } as const;
type Purpose = keyof typeof labels;

/** An object that looks untouched is still applied this often, since not every edit shows in its `generation`. */
const reapplyMs = 5 * 60_000;

export class Reconciler {
  readonly #api: Api;
  readonly #config: KubernetesConfig;
  readonly #report: (event: ClusterEvent) => void;
  /** By kind and name: what was last applied, and which version of the object came of it. */
  readonly #applied = new Map<string, { json: string; version: string; at: number }>();

  constructor(api: Api, config: KubernetesConfig, report: (event: ClusterEvent) => void) {
    this.#api = api;
    this.#config = config;
    this.#report = report;
  }

  /** An object that Kubernetes refuses does not keep the others back. */
  async pass({ groups, workloads, prune }: Wanted, mayAct: () => boolean): Promise<Outcome> {
    const collections = collectionsOf(this.#config);
    const [ownerUid, deployments, services, stateless, stateful] = await Promise.all([
      this.#api.ownerUid(),
      this.#api.list<Deployment>(collections.groupDeployments),
      this.#api.list(collections.groupServices),
      this.#api.list(collections.Deployment),
      this.#api.list(collections.StatefulSet),
    ]);
    if (ownerUid === undefined) throw new Error(`the release's ConfigMap ${this.#config.owner.name} is gone`);
    const heldUp = new Map<string, PodsHeldUp>();
    for (const group of groups) {
      if (!mayAct()) throw new Error('this control plane no longer leads');
      const name = nameOf(group.name, this.#config);
      const outcome = await this.#keep(group, ownerUid, deployments.get(name), services.get(name)).catch((error) => {
        if (isRefusal(error)) return { reason: error.message, refused: true };
        throw error;
      });
      if (outcome) heldUp.set(group.name, outcome);
      deployments.delete(name);
      services.delete(name);
    }
    const refused = new Map<string, string>();
    for (const workload of workloads) {
      if (!mayAct()) throw new Error('this control plane no longer leads');
      const { kind, metadata, service, spec } = workload;
      const listed = kind === 'StatefulSet' ? stateful : stateless;
      const rendered = renderWorkload(workload, this.#config, ownerUid);
      await this.#keepWorkload(rendered, listed.get(metadata.name), spec.replicas, 'Service').catch((error) => {
        if (!isRefusal(error)) throw error;
        refused.set(service, error.message);
      });
      listed.delete(metadata.name);
    }
    if (prune && mayAct()) {
      await this.#remove('Service', services, ownerUid, 'Group');
      await this.#remove('Deployment', deployments, ownerUid, 'Group');
      await this.#remove('Deployment', stateless, ownerUid, 'Service');
      await this.#remove('StatefulSet', stateful, ownerUid, 'Service');
    }
    return { heldUp, refused };
  }

  async #keep(
    group: GroupConfig,
    ownerUid: string,
    found: Deployment | undefined,
    foundService: ApiObject | undefined,
  ): Promise<PodsHeldUp | undefined> {
    // The limits may have been tightened since the generation was published, or it may come from a backup.
    const [excess] = checkGroup(group, this.#config);
    if (excess) return { reason: `${formatPath(excess.path)}: ${excess.message}`, refused: true };
    const rendered = renderGroup(group, this.#config, ownerUid);
    const deployment = await this.#keepWorkload(rendered.deployment, found, group.replicas, 'Group');
    await this.#apply(rendered.service, foundService);
    const reason = whyUnsettled(deployment);
    return reason === undefined ? undefined : { reason, refused: false };
  }

  async #keepWorkload<T extends ApiObject>(
    object: Rendered,
    found: T | undefined,
    replicas: number,
    purpose: Purpose,
  ): Promise<T> {
    const [{ kind }, { name }] = [object, object.metadata];
    let workload = await this.#apply(object, found);
    if (workload.metadata?.annotations?.[replicasAnnotation] !== String(replicas)) {
      workload = await this.#api.scale<T>(kind, name, replicas);
    }
    if (!found) this.#report({ type: 'Normal', reason: `${purpose}Created`, message: `Created ${kind} ${name}` });
    return workload;
  }

  async #apply<T extends ApiObject>(object: Rendered, found: T | undefined): Promise<T> {
    const [key, json] = [`${object.kind}/${object.metadata.name}`, JSON.stringify(object)];
    const last = this.#applied.get(key);
    if (found && last?.json === json && last.version === versionOf(found) && performance.now() - last.at < reapplyMs) {
      return found;
    }
    const applied = await this.#api.apply<T>(object);
    this.#applied.set(key, { json, version: versionOf(applied), at: performance.now() });
    return applied;
  }

  /** Only what was made here: a user's own Service may well carry the same labels. */
  async #remove(
    kind: Kind,
    objects: ReadonlyMap<string, ApiObject>,
    ownerUid: string,
    purpose: Purpose,
  ): Promise<void> {
    for (const [name, { metadata }] of objects) {
      const isOurs =
        metadata?.labels?.[labels[purpose]] && metadata.ownerReferences?.some(({ uid }) => uid === ownerUid);
      if (!isOurs || metadata.deletionTimestamp) continue;
      await this.#api.delete(kind, name);
      this.#applied.delete(`${kind}/${name}`);
      if (kind !== 'Service') {
        this.#report({ type: 'Normal', reason: `${purpose}Removed`, message: `Deleted ${kind} ${name}` });
      }
    }
  }
}

/** A workload's `generation` stands still while only its status changes. A Service has none. */
function versionOf({ metadata }: ApiObject): string {
  return `${metadata?.uid}/${metadata?.generation ?? metadata?.resourceVersion}`;
}
