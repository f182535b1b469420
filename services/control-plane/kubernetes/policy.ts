// The right to edit a plant is not the right to own a node: a group gets only what the chart's values allow. Pure.
import { posix } from 'node:path';
import type { Finding, Path } from '../../../libs/plant/loader/problems.ts';
import type { GroupConfig } from '../../../libs/plant/model/plant.ts';
import { isMap } from '../../../libs/plant/schema/document.ts';
import { amountOf, type GroupKubernetes } from '../../../libs/plant/schema/kubernetes.ts';
import { type Secret, secretSchema } from '../../../libs/plant/schema/secret.ts';
import type { PlantDemands } from '../cluster.ts';
import type { KubernetesConfig, Policy } from './config.ts';
import { resourcesOf, secretFolder } from './render.ts';

type Refuse = (path: Path, message: string) => void;

const value = (key: keyof Policy): string => `the chart's value drivers.allow.${key}`;

export function checkPlant({ groups, devices }: PlantDemands, config: KubernetesConfig): Finding[] {
  const findings = groups.flatMap((group) => checkGroup(group, config));
  const secrets = new Map(groups.map(({ name, kubernetes }) => [name, kubernetes?.secrets ?? []]));
  for (const { name, group, settings } of devices) {
    for (const [path, secret] of secretsIn(settings, ['groups', group, 'devices', name])) {
      if (isSupplied(secret, secrets.get(group) ?? [], config.policy)) continue;
      const what = 'env' in secret ? `variable ${secret.env}` : `file ${secret.file}`;
      const mend = `supply it in the group's kubernetes.secrets, or add it to ${value('secretReferences')}`;
      findings.push({ path, message: `the ${what} is none of this group's secrets: ${mend}` });
    }
  }
  return findings;
}

export function checkGroup(group: GroupConfig, config: KubernetesConfig): Finding[] {
  const { policy } = config;
  const { name, replicas, kubernetes: asked = {} } = group;
  const findings: Finding[] = [];
  const refuse: Refuse = (path, message) => findings.push({ path: ['groups', name, 'kubernetes', ...path], message });
  const require = (key: keyof Policy, patterns: readonly string[], item: string, path: Path): void => {
    if (!matchesAny(patterns, item)) refuse(path, `"${item}" is not allowed here: add it to ${value(key)}`);
  };

  if (replicas > policy.maxReplicas) {
    const message = `${replicas} is more than the ${policy.maxReplicas} allowed: raise ${value('maxReplicas')}`;
    findings.push({ path: ['groups', name, 'replicas'], message });
  }
  const fixed = config.deployment.spec.template.spec.nodeSelector ?? {};
  for (const [key, label] of Object.entries(asked.nodeSelector ?? {})) {
    require('nodeSelectorKeys', policy.nodeSelectorKeys, key, ['nodeSelector', key]);
    if (Object.hasOwn(fixed, key) && fixed[key] !== label) {
      refuse(
        ['nodeSelector', key],
        `every driver is held to "${fixed[key]}" by the chart's value drivers.nodeSelector`,
      );
    }
  }
  for (const [index, { key }] of (asked.tolerations ?? []).entries()) {
    require('tolerationKeys', policy.tolerationKeys, key, ['tolerations', index, 'key']);
  }
  for (const [index, network] of (asked.networks ?? []).entries()) {
    // "plc-*" is about this namespace, and must not open the namespace "plc-other".
    const patterns = policy.networks.filter(
      (each) => each === '*' || each.includes('/') === network.name.includes('/'),
    );
    require('networks', patterns, network.name, ['networks', index, 'name']);
  }
  for (const [index, secret] of (asked.secrets ?? []).entries()) {
    require('secrets', policy.secrets, secret.name, ['secrets', index, 'name']);
  }
  for (const [index, path] of (asked.serialDevices ?? []).entries()) {
    if (!Object.hasOwn(policy.serialDevices, path)) require('serialDevices', [], path, ['serialDevices', index]);
  }
  if (asked.hostNetwork && !policy.hostNetwork) {
    refuse(['hostNetwork'], `the node's network is not allowed here: set ${value('hostNetwork')} to true`);
  }
  checkResources(asked, config, refuse);
  checkVariables(asked, config, refuse);
  return findings;
}

function checkResources(asked: GroupKubernetes, config: KubernetesConfig, refuse: Refuse): void {
  const maxima = new Map(Object.entries(config.policy.maxResources));
  const { requests, limits } = resourcesOf(asked, config);
  for (const kind of ['requests', 'limits'] as const) {
    for (const [resource, amount] of Object.entries(asked.resources?.[kind] ?? {})) {
      const path = ['resources', kind, resource];
      const [most, mend] = [maxima.get(resource), `${value('maxResources')}.${resource}`];
      const [request = 0, limit = Number.POSITIVE_INFINITY] = [requests[resource], limits[resource]];
      if (most === undefined) refuse(path, `${resource} cannot be asked for here: set ${mend}`);
      else if (amountOf(amount) > amountOf(most)) {
        refuse(path, `${amount} is more than the ${most} allowed: raise ${mend}`);
      } else if (kind === 'limits' && amountOf(amount) === 0) refuse(path, 'a limit of 0 is no limit: give an amount');
      else if (amountOf(request) > amountOf(limit)) {
        refuse(path, `the request, ${request}, would be above the limit, ${limit}: set both`);
      }
    }
  }
}

function checkVariables({ secrets = [] }: GroupKubernetes, config: KubernetesConfig, refuse: Refuse): void {
  const taken = new Set(config.deployment.spec.template.spec.containers[0].env?.map(({ name }) => name));
  for (const [index, { env = {} }] of secrets.entries()) {
    for (const variable of Object.keys(env)) {
      if (taken.has(variable)) refuse(['secrets', index, 'env', variable], 'is set already: choose another name');
      taken.add(variable);
    }
  }
}

function matchesAny(patterns: readonly string[], item: string): boolean {
  return patterns.some((each) => (each.endsWith('*') ? item.startsWith(each.slice(0, -1)) : each === item));
}

/** A device sends its secret to a host that the plant names, so it must not name the pod's own credentials. */
function isSupplied(secret: Secret, own: NonNullable<GroupKubernetes['secrets']>, policy: Policy): boolean {
  if ('env' in secret) {
    return (
      own.some(({ env = {} }) => Object.hasOwn(env, secret.env)) || matchesAny(policy.secretReferences, secret.env)
    );
  }
  const folders = own.map(({ name }) => `${secretFolder(name)}/*`);
  return matchesAny([...folders, ...policy.secretReferences], posix.normalize(secret.file));
}

function* secretsIn(settings: unknown, path: Path): Generator<[Path, Secret]> {
  if (Array.isArray(settings)) for (const [index, item] of settings.entries()) yield* secretsIn(item, [...path, index]);
  if (!isMap(settings)) return;
  const secret = 'env' in settings || 'file' in settings ? secretSchema.safeParse(settings).data : undefined;
  if (secret !== undefined) yield [path, secret];
  else for (const [key, item] of Object.entries(settings)) yield* secretsIn(item, [...path, key]);
}
