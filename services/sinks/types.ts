import type { SinkType } from '../../libs/hosts/sink-host/api.ts';
import { kafkaDefinition } from './kafka/definition.ts';
import { mqttDefinition } from './mqtt/definition.ts';
import { sparkplugDefinition } from './sparkplug/definition.ts';
import { sqlDefinition } from './sql/definition.ts';

/** The one list of sink types. */
export const sinkTypes: readonly SinkType[] = [
  { definition: mqttDefinition, load: async () => (await import('./mqtt/driver.ts')).mqttDriver },
  { definition: sparkplugDefinition, load: async () => (await import('./sparkplug/driver.ts')).sparkplugDriver },
  { definition: kafkaDefinition, load: async () => (await import('./kafka/driver.ts')).kafkaDriver },
  { definition: sqlDefinition, load: async () => (await import('./sql/driver.ts')).sqlDriver },
];
