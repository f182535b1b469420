import type { SinkType } from '../../libs/hosts/sink-host/api.ts';
import { sqlDefinition } from './sql/definition.ts';

/** The one list of sink types. */
export const sinkTypes: readonly SinkType[] = [
  // One line a type.
  { definition: sqlDefinition, load: async () => (await import('./sql/driver.ts')).sqlDriver },
];
