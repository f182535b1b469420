import type { MethodDefinition, Server, ServiceDefinition, UntypedServiceImplementation } from '@grpc/grpc-js';

type Method = MethodDefinition<unknown, unknown> & { readonly handle: (call: unknown, answer: unknown) => void };

export type MethodKind = 'unary' | 'serverStream' | 'bidi';

/**
 * Serves the methods of a library that parses .proto files as it loads. `load` runs at the first call, which saves
 * every pod's start the work.
 */
export function addLazyMethods(
  server: Server,
  kindsByPath: Readonly<Record<string, MethodKind>>,
  load: (target: Pick<Server, 'addService'>) => void,
): void {
  const methods = new Map<string, Method>();
  function addService(definition: ServiceDefinition, implementation: UntypedServiceImplementation): void {
    for (const [name, method] of Object.entries(definition)) {
      const handle = implementation[name] ?? implementation[method.originalName ?? name];
      methods.set(method.path, { ...method, handle } as Method);
    }
  }
  for (const [path, kind] of Object.entries(kindsByPath)) {
    const loaded = (): Method => {
      if (methods.size === 0) load({ addService });
      return methods.get(path) as Method;
    };
    server.register<unknown, unknown>(
      path,
      (call: unknown, answer?: unknown) => loaded().handle(call, answer),
      (response) => loaded().responseSerialize(response),
      (bytes) => loaded().requestDeserialize(bytes),
      kind,
    );
  }
}
