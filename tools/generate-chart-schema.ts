import { z } from 'zod';
import { centreRights } from '../libs/data/link/site.ts';
import { quantitySchema } from '../libs/plant/schema/kubernetes.ts';
import { commonSettings } from '../libs/platform/runtime/common-settings.ts';
import { describeSettings, settingsSchema } from '../libs/platform/runtime/settings.ts';
import { services } from '../services/cli/services.ts';
import { policySchema } from '../services/control-plane/kubernetes/config.ts';
import { runCommand } from './run-command.ts';
import { writeGenerated } from './write-generated.ts';

const keys = <Shape extends z.ZodRawShape>(shape: Shape) => z.strictObject(shape).partial();
const [text, flag, anyMap] = [z.string(), z.boolean(), z.looseObject({})];
const [texts, textMap, anyMaps] = [z.array(text), z.record(text, text), z.array(anyMap)];
const port = z.int().min(1).max(65535);
const address = text.regex(/^$|^([\w.-]+|\[[0-9A-Fa-f:.]+\]):[1-9][0-9]{0,4}$/);
const amounts = z.record(text, quantitySchema);
const reach = z.union([z.literal('anywhere'), anyMaps]);
const persistence = keys({ size: quantitySchema, storageClass: text }).required({ size: true });
const image = { repository: text.min(1), tag: text };

const placement = {
  resources: keys({ requests: amounts, limits: amounts }),
  nodeSelector: textMap,
  tolerations: anyMaps,
  priorityClassName: text,
  antiAffinity: z.enum(['preferred', 'required']),
  podAnnotations: textMap,
  podLabels: textMap,
  podSecurityContext: anyMap,
};

/** With these a service takes itself for the only one of its kind, which no pod can know. */
const ofOneMachine = ['supervised', 'auditSpoolDir', 'auditSpoolMib'];

/** A secret setting is left out, because a value would end up in a pod's spec. */
function settingsOf(schema: z.ZodObject): z.ZodType {
  const open = describeSettings(schema).filter(({ key, flag }) => flag !== undefined && !ofOneMachine.includes(key));
  return keys(Object.fromEntries(open.map(({ key }) => [key, z.unknown()])));
}

const shared = {
  ...placement,
  env: z.array(z.looseObject({ name: text })),
  mountSecrets: texts,
  hostnames: z.array(text.regex(/^[A-Za-z0-9.-]+$|^[0-9A-Fa-f.]*:[0-9A-Fa-f.]*:[0-9A-Fa-f:.]*$/)),
  service: keys({
    type: z.enum(['ClusterIP', 'NodePort', 'LoadBalancer']),
    annotations: textMap,
    nodePorts: z.record(text, port),
    externalTrafficPolicy: z.enum(['Cluster', 'Local']),
    loadBalancerClass: text,
    loadBalancerIP: text,
    loadBalancerSourceRanges: texts,
  }),
  allowFrom: reach,
  allowTo: reach,
};
const listening = { ...shared, ports: z.record(text, port), expose: texts };
const service = (settings: z.ZodType): z.ZodType =>
  keys({ ...listening, settings, enabled: flag, like: text, replicas: z.int().min(0), persistence });

const settings = new Map<string, z.ZodType>();
const everySetting = { ...commonSettings.shape };
for (const [name, load] of services) {
  const schema = settingsSchema(await load());
  settings.set(name, settingsOf(schema));
  Object.assign(everySetting, schema.shape);
}
const anySettings = settingsOf(z.object(everySetting));
const named = [...settings].filter(([name]) => name !== 'driver' && name !== 'simulator');

const values = keys({
  global: anyMap,
  plant: z.union([text, anyMap]),
  plantConfigMaps: texts,
  central: keys({ enabled: flag, address, port, service: shared.service, allowFrom: reach, awaitRestore: flag }),
  site: keys({ tokenSecret: text, allow: z.enum(centreRights), address, allowTo: anyMaps }),
  image: keys({
    ...image,
    registry: text,
    pullPolicy: z.enum(['Always', 'IfNotPresent', 'Never']),
    pullSecrets: texts,
  }),
  fullnameOverride: text,
  clusterDomain: text.min(1),
  bindAddress: text.min(1),
  keepVolumes: flag,
  secrets: keys({ existingSecret: text }),
  tls: keys({
    source: z.enum(['generated', 'existing', 'certManager']),
    days: z.int().min(1),
    existingSecret: text,
    issuerRef: keys({ name: text, kind: text, group: text }),
  }),
  nats: keys({ ...placement, replicas: z.literal([1, 3]), externalUrl: text, image: keys(image), persistence }),
  defaults: keys({ ...shared, settings: settingsOf(commonSettings) }),
  services: z
    .object(Object.fromEntries(named.map(([name, own]) => [name, service(own).optional()])))
    .catchall(service(anySettings))
    .meta({
      required: ['control-plane'],
      propertyNames: {
        pattern: '^[a-z]([a-z0-9-]{0,18}[a-z0-9])?$',
        not: { pattern: '^(driver|drivers|nats|test)(-|$)' },
      },
    }),
  drivers: keys({ ...listening, settings: settings.get('driver') ?? anySettings, allow: policySchema }),
  disruptionBudgets: keys({ enabled: flag }),
  networkPolicy: keys({ enabled: flag, monitoringFrom: anyMaps, nodeCidrs: z.array(text.regex(/\/\d+$/)) }),
  ingress: keys({ enabled: flag, host: text, className: text, annotations: textMap, tlsSecret: text }),
  traefik: keys({ enabled: flag, host: text, entryPoints: texts, caFile: text }),
  monitoring: anyMap,
});

const file = 'charts/tagbridge/values.schema.json';
writeGenerated(file, JSON.stringify(z.toJSONSchema(values, { io: 'input', target: 'draft-7', reused: 'ref' })));
runCommand('biome', ['format', '--write', file]);
