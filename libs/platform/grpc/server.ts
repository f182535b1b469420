import { Server, type ServiceDefinition, type UntypedServiceImplementation } from '@grpc/grpc-js';
import { hostPort } from '../../core/text/host-port.ts';
import { messageOf } from '../../core/values/status.ts';
import type { Tls } from '../tls/service-tls.ts';
import { addHealth, healthService } from './health.ts';
import { addReflection } from './reflection.ts';
import { serverCredentials } from './tls.ts';

export interface GrpcService {
  readonly definition: ServiceDefinition;
  readonly implementation: UntypedServiceImplementation;
}

export interface GrpcServerOptions {
  readonly bind: string;
  readonly port: number;
  readonly services: readonly GrpcService[];
  readonly tls?: Tls | undefined;
  /** The largest request. */
  readonly maxMessageBytes?: number | undefined;
}

export interface GrpcServer {
  readonly port: number;
  /** Lets running calls finish for a moment, then ends them. */
  stop(): Promise<void>;
}

export const defaultMaxMessageBytes = 16 * 2 ** 20;
const graceMs = 500;

/** Serves the given services, with the standard health and reflection services beside them. */
export async function startGrpcServer(options: GrpcServerOptions): Promise<GrpcServer> {
  const server = new Server({
    'grpc.max_receive_message_length': options.maxMessageBytes ?? defaultMaxMessageBytes,
    // Frees the streams of a client that vanished without closing its socket.
    'grpc.keepalive_time_ms': 30_000,
    'grpc.keepalive_timeout_ms': 20_000,
  });
  const names = options.services.map(({ definition }) => Object.values(definition)[0]?.path.split('/')[1] ?? '');
  for (const { definition, implementation } of options.services) server.addService(definition, implementation);

  const health = addHealth(server, names);
  addReflection(server, [...names, healthService]);

  const address = hostPort(options.bind, options.port);
  const port = await new Promise<number>((resolve, reject) => {
    server.bindAsync(address, serverCredentials(options.tls), (error, bound) => {
      if (error === null) return resolve(bound);
      const reason = /EADDRINUSE/.test(error.message) ? 'the port is taken' : messageOf(error);
      reject(new Error(`cannot serve gRPC on ${address}: ${reason}`, { cause: error }));
    });
  });

  return {
    port,
    stop: () =>
      new Promise<void>((resolve) => {
        health.stopServing();
        const finish = (): void => {
          clearTimeout(timer);
          server.forceShutdown();
          resolve();
        };
        const timer = setTimeout(finish, graceMs);
        server.tryShutdown(finish);
      }),
  };
}
