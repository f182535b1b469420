import { z } from 'zod';
import type { SinkDefinition } from '../../../libs/core/sink-api/definition.ts';
import { hostPort } from '../../../libs/core/text/host-port.ts';
import { oneOrMore } from '../../../libs/plant/schema/automation.ts';
import { secretSchema } from '../../../libs/plant/schema/secret.ts';
import { trustSchema } from '../../../libs/plant/schema/trust.ts';

export interface Address {
  readonly host: string;
  readonly port: number;
}

/** Of `host`, `host:port` or `[IPv6]:port`. */
export function parseBroker(text: string): Address | undefined {
  const [, name, ipv6, digits = '9092'] = /^(?:([\w.-]+)|\[([\da-fA-F:.]+)\])(?::(\d{1,5}))?$/.exec(text) ?? [];
  const [host, port] = [name ?? ipv6, Number(digits)];
  return host !== undefined && port >= 1 && port <= 65_535 ? { host, port } : undefined;
}

export function formatBroker({ host, port }: Address): string {
  return hostPort(host, port);
}

const broker = z
  .string()
  .refine(parseBroker, 'must look like kafka.example:9092, with no scheme; write several brokers as a list');

const topic = z
  .string()
  .regex(/^(?!\.\.?$)[\w.-]{1,249}$/, 'a Kafka topic has up to 249 letters, digits, ".", "_" and "-"');

const keys = z.strictObject({
  brokers: oneOrMore(broker, 'a host:port').describe('Where to ask for the cluster: host:port, or a list of them.'),
  topic: topic.describe('The topic for changes.'),
  alarmTopic: topic.optional().describe('The topic for alarm events. Default: the topic, with -alarms added.'),
  partitionBy: z
    .enum(['device', 'path'])
    .default('device')
    .describe("device keeps each device's changes in order. path spreads them, and keeps only each tag's in order."),
  compression: z
    .enum(['none', 'gzip', 'snappy', 'lz4', 'zstd'])
    .default('none')
    .describe('How records are compressed: none, gzip, snappy, lz4 or zstd.'),
  tls: z
    .boolean()
    .default(false)
    .describe("Whether to use TLS. A broker's certificate is checked against ca or trust."),
  ca: secretSchema.optional().describe("The certificates that sign the brokers', in PEM. Default: Node's own."),
  trust: trustSchema.optional().describe("In place of ca: the thumbprints of the brokers' certificates, or any."),
  certificate: secretSchema.optional().describe('A client certificate, in PEM.'),
  privateKey: secretSchema.optional().describe("The client certificate's key, in PEM and not encrypted."),
  user: z.string().min(1).optional().describe('The SASL login.'),
  password: secretSchema.optional().describe("The login's password."),
  mechanism: z
    .enum(['PLAIN', 'SCRAM-SHA-256', 'SCRAM-SHA-512'])
    .optional()
    .describe('How to log in: PLAIN, SCRAM-SHA-256 or SCRAM-SHA-512. Default: SCRAM-SHA-512.'),
});

export type KafkaSettings = z.output<typeof keys>;

export function alarmTopicOf({ topic, alarmTopic }: KafkaSettings): string {
  return alarmTopic ?? `${topic}-alarms`;
}

export const kafkaDefinition: SinkDefinition<KafkaSettings> = {
  name: 'kafka',
  title: 'Kafka',
  keys,
  endpoint: ({ brokers, topic }) => `${brokers.join(',')}/${topic}`,
  claims: ({ settings: { brokers, topic } }) =>
    brokers.map((target) => ({
      key: 'topic',
      name: topic,
      target,
      steersCommands: false,
      mend: "a record does not name its plant, so give each site a sink with its own topic, unless all devices' names differ",
    })),
  check(settings, _around, report) {
    const has = (key: keyof KafkaSettings): boolean => settings[key] !== undefined;
    for (const key of ['ca', 'trust', 'certificate', 'privateKey'] as const) {
      if (has(key) && !settings.tls) report(key, 'has no effect without tls: true');
    }
    if (has('trust') && has('ca')) report('trust', 'give either trust or ca');
    for (const [one, other] of [
      ['user', 'password'],
      ['certificate', 'privateKey'],
    ] as const) {
      if (has(one) !== has(other)) report(has(one) ? one : other, `give both ${one} and ${other}`);
    }
    if (has('mechanism') && !has('user')) report('mechanism', 'has no effect without user and password');
  },
};
