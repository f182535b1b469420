// The file that the chart mounts in the control plane, named by the setting `kubernetesConfig`. It is read once, at
// start, so the chart restarts the control plane when it changes. The plant (setting `plantFile`) is read all the time.
//
// The control plane's Role, in its own namespace, needs these verbs and no others:
//   apps  deployments   list, watch, create, patch, delete   (server-side apply needs create as well as patch)
//   apps  statefulsets  the same
//   ""    services      the same
//   ""    configmaps    get, with resourceNames: [owner.name]
//   ""    events        create
// The API server is the pod's own (service account), or the one in the file that KUBECONFIG names.
import { readFile } from 'node:fs/promises';
import { z } from 'zod';
import { decodeText } from '../../../libs/core/text/decode.ts';
import { messageOf } from '../../../libs/core/values/status.ts';
import { quantitySchema } from '../../../libs/plant/schema/kubernetes.ts';

/** Set on each group's Deployment, pods and Service. Its value is the group's name, made fit for a label. */
export const groupLabel = 'tagbridge.io/group';
/** Set on the workload of each service that the control plane starts. Its value is the service. */
export const serviceLabel = 'tagbridge.io/service';

const strings = z.record(z.string(), z.string());
const metadata = z.looseObject({ labels: strings.optional(), annotations: strings.optional() });
const namedItems = z.array(z.looseObject({ name: z.string() }));
/** Exact names, or a prefix followed by `*`. */
const allowed = z.array(z.string().min(1)).default([]);

const container = z.looseObject({
  name: z.string(),
  env: namedItems.optional(),
  volumeMounts: namedItems.optional(),
  securityContext: z.looseObject({}).optional(),
  resources: z
    .looseObject({
      requests: z.record(z.string(), quantitySchema).optional(),
      limits: z.record(z.string(), quantitySchema).optional(),
    })
    .optional(),
});

/**
 * The first container is the driver, and gets TAGBRIDGE_GROUP. The control plane sets the name, the owner, the
 * selector and the replicas, and adds `groupLabel` to every `labelSelector` of the pod's anti-affinity and topology
 * spread, so that a group's pods avoid each other and not those of other groups.
 */
const deploymentTemplate = z.looseObject({
  metadata: metadata.optional(),
  spec: z.looseObject({
    template: z.looseObject({
      metadata: metadata.optional(),
      spec: z.looseObject({
        containers: z.tuple([container], container),
        volumes: namedItems.optional(),
        nodeSelector: strings.optional(),
        tolerations: z.array(z.looseObject({})).optional(),
        securityContext: z.looseObject({ supplementalGroups: z.array(z.int()).optional() }).optional(),
      }),
    }),
  }),
});

/** The control plane sets the name, the owner and the selector. */
const serviceTemplate = z.looseObject({ metadata: metadata.optional(), spec: z.looseObject({}) });

/** A whole workload, which exists while the plant uses `service`. The control plane sets the owner. */
const optionalWorkload = z.strictObject({
  service: z.string().min(1),
  kind: z.enum(['Deployment', 'StatefulSet']),
  metadata: metadata.extend({ name: z.string().min(1) }),
  spec: z.looseObject({ replicas: z.int().min(0) }),
});

const groupId = z.int().min(1).default(20);

/** What a plant may ask for. The chart's values hold it as `drivers.allow`, which refusals name. */
export const policySchema = z.strictObject({
  maxReplicas: z.int().min(1).default(10),
  nodeSelectorKeys: allowed,
  tolerationKeys: allowed,
  /** The most of each resource, as request or limit. One that is not listed cannot be asked for. */
  maxResources: z.record(z.string(), quantitySchema).default({}),
  hostNetwork: z.boolean().default(false),
  /** NetworkAttachmentDefinitions, as `name` or `namespace/name`. */
  networks: allowed,
  /** By path: the device plugin resource that brings the device, or a privileged container with the node's own file. */
  serialDevices: z
    .record(
      z.string().startsWith('/dev/'),
      z.union([
        z.strictObject({ resource: z.string().min(1), groupId }),
        z.strictObject({ privileged: z.literal(true), groupId }),
      ]),
    )
    .default({}),
  /** The Secrets that a group may mount. */
  secrets: allowed,
  /** Variables and files of the driver template that a device may name as a secret, besides its group's own. */
  secretReferences: allowed,
});

export const configSchema = z.strictObject({
  version: z.literal(1),
  namespace: z.string().min(1),
  /** A group's Deployment and Service are named `<namePrefix>-<group>`, such as `riverside-driver-line1`. */
  namePrefix: z.string().regex(/^[a-z][a-z0-9-]{0,51}$/, 'use up to 52 of a-z, 0-9 and "-", starting with a letter'),
  /** A ConfigMap of the release. Everything made here is collected when it is deleted, and Events are about it. */
  owner: z.strictObject({ kind: z.literal('ConfigMap'), name: z.string().min(1) }),
  /** On every driver Deployment, pod and Service of this release, and on nothing else. They never change. */
  selectorLabels: strings.refine((labels) => Object.keys(labels).length > 0, 'give at least one label'),
  deployment: deploymentTemplate,
  service: serviceTemplate,
  policy: policySchema.prefault({}),
  workloads: z.array(optionalWorkload).default([]),
});

export type KubernetesConfig = z.infer<typeof configSchema>;
export type OptionalWorkload = z.infer<typeof optionalWorkload>;
export type Policy = z.infer<typeof policySchema>;

export async function readConfig(file: string): Promise<KubernetesConfig> {
  try {
    return configSchema.parse(JSON.parse(decodeText(await readFile(file))));
  } catch (cause) {
    const reason = cause instanceof z.ZodError ? z.prettifyError(cause).replace(/\s*\n\s*/g, ' ') : messageOf(cause);
    throw new Error(`cannot use ${file} as the Kubernetes configuration: ${reason}`, { cause });
  }
}
