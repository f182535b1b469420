import type { SinkDefinition } from '../../../libs/core/sink-api/definition.ts';
import { checkMqtt, mqttClaims } from './check.ts';
import { type MqttSettings, mqttKeys } from './keys.ts';

export const mqttDefinition: SinkDefinition<MqttSettings> = {
  name: 'mqtt',
  title: 'MQTT',
  keys: mqttKeys,
  takesWrites: true,
  prompt: true,
  endpoint: ({ url }) => url,
  check: checkMqtt,
  claims: mqttClaims,
};
