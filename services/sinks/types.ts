import type { SinkType } from '../../libs/hosts/sink-host/api.ts';
import { kafkaDefinition } from './kafka/definition.ts';
import { mqttDefinition } from './mqtt/definition.ts';
import { sqlDefinition } from './sql/definition.ts';

/** The one list of sink types. */
export const sinkTypes: readonly SinkType[] = [
  { definition: mqttDefinition, load: async () => (await import('./mqtt/driver.ts')).mqttDriver },
  // One line a type.
  { definition: kafkaDefinition, load: async () => (await import('./kafka/driver.ts')).kafkaDriver },
  { definition: sqlDefinition, load: async () => (await import('./sql/driver.ts')).sqlDriver },
];
