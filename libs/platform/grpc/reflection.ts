import { readdirSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import type { Server } from '@grpc/grpc-js';
import { packageRoot } from '../runtime/product.ts';
import { loadHealthLibrary } from './health.ts';
import { addLazyMethods } from './lazy-methods.ts';

const require = createRequire(import.meta.url);

const methods = {
  '/grpc.reflection.v1.ServerReflection/ServerReflectionInfo': 'bidi',
  '/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo': 'bidi',
} as const;

/** Serves reflection for the named services. */
export function addReflection(server: Server, services: readonly string[]): void {
  addLazyMethods(server, methods, (target) => {
    const { loadSync }: typeof import('@grpc/proto-loader') = require('@grpc/proto-loader');
    const { ReflectionService }: typeof import('@grpc/reflection') = require('@grpc/reflection');
    const root = join(packageRoot, 'proto');
    const protos = readdirSync(root, { recursive: true, encoding: 'utf8' }).filter((file) => file.endsWith('.proto'));
    const descriptors = loadSync([...protos, loadHealthLibrary().protoPath], { includeDirs: [root], keepCase: true });
    new ReflectionService(descriptors, { services: [...services] }).addToServer(target);
  });
}
