import { z } from 'zod';
import { checkedText } from '../../../libs/plant/schema/plant.ts';
import { brokerKeys, brokerUrl } from '../broker/keys.ts';
import { deviceNames, sinkNames, templateProblem } from './topics.ts';

function template(names: readonly string[]): z.ZodString {
  return checkedText((given) => templateProblem(given, names));
}

const under = 'Default: the fixed levels that topic begins with, then _sinks/{sink}';

export const mqttKeys = z.strictObject({
  url: brokerUrl.describe('The broker, as mqtt://host:1883. Also mqtts://, ws:// and wss://.'),
  topic: template([...deviceNames, 'tag', 'path'])
    .default('{plant}/{path}')
    .describe('Where changes go. It may hold {plant}, {sink}, {namespace}, {area}, {device}, {tag} and {path}.'),
  payload: z
    .enum(['tag', 'device'])
    .default('tag')
    .describe("With tag, each change is a retained message. With device, one message holds a scan's changes."),
  qos: z.literal([0, 1]).default(1).describe('At 0 the broker confirms less, and may drop messages without a word.'),
  retain: z.boolean().default(true).describe('False for a broker that refuses retained messages.'),
  statusTopic: template(sinkNames).optional().describe(`Says whether the sink is online. ${under}/status.`),
  alarmTopic: template([...deviceNames, 'alarm'])
    .optional()
    .describe(`Where alarm events go. ${under}/alarms/{alarm}.`),
  commandTopic: template(sinkNames).optional().describe(`With writes: where commands come in. ${under}/write.`),
  replyTopic: template(sinkNames).optional().describe(`With writes: where they are answered. ${under}/reply.`),
  ...brokerKeys,
});

export type MqttSettings = Readonly<z.output<typeof mqttKeys>>;
