import { z } from 'zod';
import type { SinkDefinition } from '../../../libs/core/sink-api/definition.ts';
import { durationSchema } from '../../../libs/plant/schema/duration.ts';
import {
  brokerKeys,
  brokerUrl,
  checkBroker,
  clientIdClaim,
  clientIdOf,
  isSameBroker,
  targetOf,
} from '../broker/keys.ts';
import { nodeIdOf } from './topics.ts';

const id = z
  .string()
  .min(1)
  .max(256)
  .regex(/^[^+/#]*$/, 'must hold no "+", "/" or "#": Sparkplug forbids them')
  .refine((given) => !/[\p{Cc}\p{Cs}\p{NChar}]/u.test(given), 'must hold no control character');

const keys = z.strictObject({
  url: z
    .union([brokerUrl, z.array(brokerUrl).min(1).max(16)], { error: "must be a broker's address, or a list of them" })
    .transform((given) => [...new Set([given].flat())])
    .describe('The broker, as mqtt://host:1883, or a list to try in order. Also mqtts://, ws:// and wss://.'),
  group: id.refine((given) => given !== 'STATE', 'STATE is reserved for host applications').describe('The group id.'),
  node: id.optional().describe("The edge node id. Default: the plant's name."),
  primaryHost: id.optional().describe('The id of a host application. Changes wait while it is offline.'),
  resend: durationSchema('0s', '1h')
    .optional()
    .describe('After a lost connection, how much before it is sent again. Default: 90s with a primaryHost, else 5s.'),
  ...brokerKeys,
});

export type SparkplugSettings = Readonly<z.output<typeof keys>>;

export const sparkplugDefinition: SinkDefinition<SparkplugSettings> = {
  name: 'sparkplug',
  title: 'Sparkplug B',
  keys,
  takesWrites: true,
  prompt: true,
  endpoint: ({ url }) => url.join(', '),
  claims({ name, settings, writes }, plant) {
    const steersCommands = writes.length > 0;
    const node = { key: 'node', name: `${settings.group}/${nodeIdOf(settings, plant)}`, mend: 'leave node out' };
    return settings.url.flatMap((url) => [
      { ...node, target: targetOf(url), steersCommands },
      clientIdClaim(url, clientIdOf(settings, plant, name), steersCommands),
    ]);
  },
  check(settings, { plant, sink, earlier }, report) {
    checkBroker(settings, settings.url, report);
    // A host may listen to several brokers, but the same ids on two separate ones are a fair way to feed two hosts.
    const namesakes = earlier.filter(
      ({ settings: other }) => other.group === settings.group && nodeIdOf(other, plant) === nodeIdOf(settings, plant),
    );
    const twin = namesakes.find((other) =>
      other.settings.url.some((one) => settings.url.some((two) => isSameBroker(one, two))),
    );
    // Whatever their addresses, which may lead to one broker or to two that are bridged.
    const writer = namesakes.find(({ writes }) => writes.length > 0 && sink.writes.length > 0);
    if (twin) report('node', `the sink "${twin.name}" is the same edge node on the same broker: choose another node`);
    else if (writer)
      report('node', `the sink "${writer.name}" has it too, so a command could write twice: choose another node`);
  },
};
