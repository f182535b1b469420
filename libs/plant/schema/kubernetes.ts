// The group key `kubernetes`. Only its form is checked here: what a cluster allows is the control plane's to say.
import { z } from 'zod';

const factors: Readonly<Record<string, number>> = {
  k: 1e3,
  M: 1e6,
  G: 1e9,
  T: 1e12,
  Ki: 2 ** 10,
  Mi: 2 ** 20,
  Gi: 2 ** 30,
  Ti: 2 ** 40,
};
const quantity = /^(\d+(?:\.\d+)?|\.\d+)(m|k|[MGT]|[KMGT]i)?$/;
const quantityHelp = 'must be an amount such as 2, 500m or 256Mi';

export const quantitySchema = z.union([z.string().regex(quantity, quantityHelp), z.number().nonnegative()], {
  error: quantityHelp,
});

export type Quantity = z.infer<typeof quantitySchema>;

/** In cores, bytes or pieces. */
export function amountOf(value: Quantity): number {
  if (typeof value === 'number') return value;
  const [, digits, suffix = ''] = quantity.exec(value) ?? [];
  return suffix === 'm' ? Number(digits) / 1000 : Number(digits) * (factors[suffix] ?? 1);
}

const dnsName = '[a-z0-9](?:[a-z0-9.-]{0,251}[a-z0-9])?';
const word = '[A-Za-z0-9](?:[\\w.-]{0,61}[A-Za-z0-9])?';
const matching = (pattern: string, message: string): z.ZodString =>
  z.string().regex(new RegExp(`^${pattern}$`), message);

const labelKey = matching(`(?:${dnsName}/)?${word}`, 'must be a Kubernetes key, such as example.com/line');
const labelValue = matching(`(?:${word})?`, 'must be up to 63 letters, digits, "-", "_" and "."');

/** A map whose error says what is wrong with a key. */
function mapOf<Value extends z.ZodType>(key: z.ZodString, value: Value): z.ZodRecord<z.ZodString, Value> {
  return z.record(key, value, {
    error: (issue) => (issue.code === 'invalid_key' ? `this key ${issue.issues[0]?.message}` : undefined),
  });
}

const toleration = z
  .strictObject({
    key: labelKey,
    operator: z.enum(['Equal', 'Exists']).optional(),
    value: labelValue.optional(),
    effect: z.enum(['NoSchedule', 'PreferNoSchedule', 'NoExecute']).optional(),
    tolerationSeconds: z.int().min(0).optional(),
  })
  .refine(({ operator, value }) => operator !== 'Exists' || !value, 'operator Exists takes no value: remove one')
  .refine(
    ({ effect, tolerationSeconds }) => tolerationSeconds === undefined || effect === 'NoExecute',
    'tolerationSeconds needs effect: NoExecute',
  );

const network = z.strictObject({
  name: matching(`(?:${dnsName}/)?${dnsName}`, 'must name a NetworkAttachmentDefinition, as name or namespace/name'),
  interface: matching('[\\w.-]{1,15}', 'must be an interface name, such as plc0').optional(),
  ips: z.array(z.union([z.cidrv4(), z.cidrv6()], { error: 'must be an address such as 10.1.0.9/24' })).optional(),
});

const variable = matching('[A-Za-z_]\\w*', "must be a variable's name, such as PLC_PASSWORD").regex(
  /^(?!TAGBRIDGE_|NODE_|LD_|OPENSSL_|SSL_|GRPC_|KUBERNETES_|POD_|(?:PATH|HOME)$)/,
  'is a variable that sets up the driver itself: choose another name',
);

const secret = z.strictObject({
  name: matching(dnsName, "must be a Secret's name"),
  env: mapOf(variable, matching('[\\w.-]+', 'must be a key of the Secret')).optional(),
});

const amounts = mapOf(labelKey, quantitySchema).optional();

export const groupKubernetesSchema = z.strictObject({
  nodeSelector: mapOf(labelKey, labelValue).optional().describe('Labels that a node must have.'),
  tolerations: z.array(toleration).optional().describe('Taints that the pods tolerate, each with its key.'),
  resources: z
    .strictObject({
      requests: amounts.describe('What each pod is guaranteed, such as { cpu: 250m }.'),
      limits: amounts.describe('The most that each pod may use, such as { memory: 1Gi }.'),
    })
    .optional()
    .describe("Overrides the chart's figures, one by one."),
  hostNetwork: z.boolean().optional().describe("Whether the pods use their node's own network."),
  networks: z.array(network).optional().describe('Extra networks through Multus: { name, interface, ips }.'),
  serialDevices: z
    .array(matching('/dev/\\S+', 'must be a path under /dev/'))
    .optional()
    .describe("The node's serial devices that the pods open."),
  secrets: z
    .array(secret)
    .optional()
    .describe('Secrets: { name, env }. Each key is the file /secrets/NAME/KEY; env maps variables to keys.'),
});

export type GroupKubernetes = z.infer<typeof groupKubernetesSchema>;
