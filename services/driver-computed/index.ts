import type { Protocol } from '../../libs/core/driver-api/definition.ts';
import { definition } from './definition.ts';

export const computed: Protocol = {
  definition,
  loadDriver: async () => (await import('./driver.ts')).driver,
};
