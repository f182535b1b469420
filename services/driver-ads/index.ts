import type { Protocol } from '../../libs/core/driver-api/definition.ts';
import { definition } from './definition.ts';

export const ads: Protocol = {
  definition,
  loadDriver: async () => (await import('./driver.ts')).driver,
  loadSimulator: async () => (await import('./simulator/index.ts')).startAdsSimulator,
};
