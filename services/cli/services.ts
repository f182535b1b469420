import type { ServiceDefinition } from '../../libs/platform/runtime/service.ts';

/** What `tagbridge serve` can run. A process loads only its own service. */
export const services: ReadonlyMap<string, () => Promise<ServiceDefinition>> = new Map(
  Object.entries<() => Promise<ServiceDefinition>>({
    alarms: async () => (await import('../alarms/service.ts')).alarmsService,
    automation: async () => (await import('../automation/service.ts')).automationService,
    'control-plane': async () =>
      (await import('../control-plane/console/pages.ts')).withConsole(
        (await import('../control-plane/service.ts')).controlPlaneService,
        (await import('../console/assets.ts')).loadAssets,
      ),
    driver: async () => (await import('../../libs/hosts/driver-host/service.ts')).driverService,
    facade: async () => (await import('../facade/service.ts')).facadeService,
    historian: async () => (await import('../historian/service.ts')).historianService,
    simulator: async () => (await import('../simulator/service.ts')).simulatorService,
  }),
);
