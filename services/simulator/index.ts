import type { ServiceEntry } from '../../libs/plant/generations/service-entry.ts';

export const simulator: ServiceEntry = {
  name: 'simulator',
  load: async () => (await import('./service.ts')).simulatorService,
};
