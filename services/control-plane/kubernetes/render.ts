// From the chart's templates to a device group's Deployment and Service, and to a service's workload. Pure.
import { createHash } from 'node:crypto';
import type { GroupConfig } from '../../../libs/plant/model/plant.ts';
import { asMap, isMap } from '../../../libs/plant/schema/document.ts';
import type { GroupKubernetes, Quantity } from '../../../libs/plant/schema/kubernetes.ts';
import type { Kind } from './api.ts';
import { groupLabel, type KubernetesConfig, type OptionalWorkload, serviceLabel } from './config.ts';

type Pod = KubernetesConfig['deployment']['spec']['template']['spec'];
type Amounts = Record<string, Quantity>;

export interface Rendered {
  readonly apiVersion: string;
  readonly kind: Kind;
  readonly metadata: { readonly name: string; readonly namespace: string; readonly [key: string]: unknown };
  readonly spec: Record<string, unknown>;
}

/** The group's name as the plant has it. */
export const groupAnnotation = 'tagbridge.io/group-name';
const networksAnnotation = 'k8s.v1.cni.cncf.io/networks';
const longestName = 63;

const digest = (text: string): string => createHash('sha256').update(text).digest('hex').slice(0, 8);

export const secretFolder = (name: string): string => `/secrets/${name}`;

/** A name that is no DNS label, or too long, gets a hash, so that "Line 1" and "line-1" stay apart. */
export function labelOf(group: string, { namePrefix }: KubernetesConfig): string {
  const room = longestName - namePrefix.length - 1;
  if (/^[a-z0-9]([a-z0-9-]*[a-z0-9])?$/.test(group) && group.length <= room) return group;
  const words = group.toLowerCase().replace(/[^a-z0-9]+/g, '-');
  return `${words.slice(0, room - 9)}-${digest(group)}`.replace(/^-+|-(?=-)/g, '');
}

export function nameOf(group: string, config: KubernetesConfig): string {
  return `${config.namePrefix}-${labelOf(group, config)}`;
}

export function resourcesOf(asked: GroupKubernetes, config: KubernetesConfig): { requests: Amounts; limits: Amounts } {
  const { resources } = config.deployment.spec.template.spec.containers[0];
  return {
    requests: { ...resources?.requests, ...asked.resources?.requests },
    limits: { ...resources?.limits, ...asked.resources?.limits },
  };
}

/** The group must have passed the policy. `replicas` is left out, so that applying never undoes a scale. */
export function renderGroup(
  group: GroupConfig,
  config: KubernetesConfig,
  ownerUid: string,
): { deployment: Rendered; service: Rendered } {
  const { kubernetes: asked = {} } = group;
  const label = labelOf(group.name, config);
  const selector = { ...config.selectorLabels, [groupLabel]: label };
  const metadataOf = ({ metadata }: Pick<KubernetesConfig['service'], 'metadata'>): Rendered['metadata'] => ({
    name: nameOf(group.name, config),
    namespace: config.namespace,
    labels: { ...metadata?.labels, ...selector },
    annotations: { ...metadata?.annotations, [groupAnnotation]: group.name },
    ownerReferences: [{ apiVersion: 'v1', ...config.owner, uid: ownerUid }],
  });

  const { replicas: _, template, ...spec } = structuredClone(config.deployment.spec);
  shapePod(template.spec, group, config);
  keepApart([asMap(template.spec.affinity).podAntiAffinity, template.spec.topologySpreadConstraints], label);
  // A node's ports and serial lines serve one pod at a time, so the old one must go before the new one can start.
  if ((asked.hostNetwork || asked.serialDevices?.length) && asMap(spec.strategy).type !== 'Recreate') {
    spec.strategy = { type: 'RollingUpdate', rollingUpdate: { maxSurge: 0, maxUnavailable: 1 } };
  }
  const networks = asked.networks?.map(({ name: qualified, ...rest }) => {
    const [name, namespace] = qualified.split('/').reverse();
    return { name, namespace, ...rest };
  });
  template.metadata = {
    labels: { ...template.metadata?.labels, ...selector },
    annotations: {
      ...template.metadata?.annotations,
      ...(networks?.length && { [networksAnnotation]: JSON.stringify(networks) }),
    },
  };
  return {
    deployment: {
      apiVersion: 'apps/v1',
      kind: 'Deployment',
      metadata: metadataOf(config.deployment),
      spec: { ...spec, selector: { matchLabels: selector }, template },
    },
    service: {
      apiVersion: 'v1',
      kind: 'Service',
      metadata: metadataOf(config.service),
      spec: { ...config.service.spec, selector },
    },
  };
}

/** `replicas` is left out, as for a group. */
export function renderWorkload(
  { service, kind, metadata, spec: { replicas: _, ...spec } }: OptionalWorkload,
  { namespace, owner }: KubernetesConfig,
  ownerUid: string,
): Rendered {
  const labels = { ...metadata.labels, [serviceLabel]: service };
  const ownerReferences = [{ apiVersion: 'v1', ...owner, uid: ownerUid }];
  return { apiVersion: 'apps/v1', kind, metadata: { ...metadata, namespace, labels, ownerReferences }, spec };
}

function shapePod(pod: Pod, { name, kubernetes: asked = {} }: GroupConfig, config: KubernetesConfig): void {
  const [driver] = pod.containers;
  const mount = (volume: string, mountPath: string, source: object, readOnly: boolean): void => {
    if (driver.volumeMounts?.some((each) => each.mountPath === mountPath)) return;
    pod.volumes = [...(pod.volumes ?? []), { name: volume, ...source }];
    driver.volumeMounts = [...(driver.volumeMounts ?? []), { name: volume, mountPath, readOnly }];
  };
  const resources = resourcesOf(asked, config);
  driver.resources = { ...driver.resources, ...resources };
  // Kubernetes would replace $(NAME) in a value with that variable, which may be a secret.
  const group = { name: 'TAGBRIDGE_GROUP', value: name.split('$').join('$$') };
  driver.env = [...(driver.env ?? []).filter((each) => each.name !== group.name), group];
  if (asked.nodeSelector) pod.nodeSelector = { ...asked.nodeSelector, ...pod.nodeSelector };
  if (asked.tolerations) pod.tolerations = [...(pod.tolerations ?? []), ...asked.tolerations];
  if (asked.hostNetwork) Object.assign(pod, { hostNetwork: true, dnsPolicy: 'ClusterFirstWithHostNet' });

  for (const { name: secretName, env = {} } of asked.secrets ?? []) {
    mount(`secret-${digest(secretName)}`, secretFolder(secretName), { secret: { secretName } }, true);
    for (const [variable, key] of Object.entries(env)) {
      driver.env.push({ name: variable, valueFrom: { secretKeyRef: { name: secretName, key } } });
    }
  }
  for (const path of new Set(asked.serialDevices)) {
    const way = config.policy.serialDevices[path];
    if (way === undefined) throw new Error(`${path} is not an allowed serial device`);
    const supplementalGroups = [...new Set([...(pod.securityContext?.supplementalGroups ?? []), way.groupId])];
    pod.securityContext = { ...pod.securityContext, supplementalGroups };
    if ('resource' in way) {
      resources.requests[way.resource] = 1;
      resources.limits[way.resource] = 1;
    } else {
      // A mounted device file is not enough: the runtime lets only a privileged container open it.
      driver.securityContext = { ...driver.securityContext, privileged: true, allowPrivilegeEscalation: true };
      mount(`serial-${digest(path)}`, path, { hostPath: { path, type: 'CharDevice' } }, false);
    }
  }
}

/** Narrows every `labelSelector` below `node` to the group. */
function keepApart(node: unknown, label: string): void {
  if (typeof node !== 'object' || node === null) return;
  const selector = asMap(node).labelSelector;
  if (isMap(selector)) selector.matchLabels = { ...asMap(selector.matchLabels), [groupLabel]: label };
  else for (const child of Object.values(node)) keepApart(child, label);
}
