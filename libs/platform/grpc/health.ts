import { createRequire } from 'node:module';
import type { Server } from '@grpc/grpc-js';
import type { HealthImplementation, ServingStatus } from 'grpc-health-check';
import { addLazyMethods } from './lazy-methods.ts';

export const healthService = 'grpc.health.v1.Health';

const methods = {
  [`/${healthService}/Check`]: 'unary',
  [`/${healthService}/List`]: 'unary',
  [`/${healthService}/Watch`]: 'serverStream',
} as const;

export function loadHealthLibrary(): typeof import('grpc-health-check') {
  return createRequire(import.meta.url)('grpc-health-check');
}

/** Says that the server and the named services are serving, until `stopServing`. */
export function addHealth(server: Server, services: readonly string[]): { stopServing(): void } {
  const names = ['', ...services];
  let status: ServingStatus = 'SERVING';
  let health: HealthImplementation | undefined;
  addLazyMethods(server, methods, (target) => {
    health = new (loadHealthLibrary().HealthImplementation)(Object.fromEntries(names.map((name) => [name, status])));
    health.addToServer(target);
  });
  return {
    stopServing(): void {
      status = 'NOT_SERVING';
      for (const name of names) health?.setStatus(name, status);
    },
  };
}
