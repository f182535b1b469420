import { once } from 'node:events';
import { type AddressInfo, createServer, type Server } from 'node:net';
import { hostname } from 'node:os';
import { hostPort } from '../../core/text/host-port.ts';
import { messageOf } from '../../core/values/status.ts';

/** The port of `host:port` or of a URL. */
export function portOf(endpoint: string): number {
  return Number(/:(\d+)(\/.*)?$/.exec(endpoint)?.[1]);
}

export function isWildcard(host: string): boolean {
  return host === '0.0.0.0' || host === '::';
}

export function isLoopback(host: string): boolean {
  return host === 'localhost' || host === '::1' || /^127\.\d+\.\d+\.\d+$/.test(host);
}

/** Where other processes reach this one. Nobody can dial a wildcard address, so the host's name stands for it. */
export function advertisedHost(settings: { readonly bind: string; readonly advertise?: string | undefined }): string {
  return settings.advertise ?? (isWildcard(settings.bind) ? hostname() : settings.bind);
}

/** Resolves to the port taken. A failure says in plain words what is wrong with the address. */
export async function listen(server: Server, host: string, port: number): Promise<number> {
  try {
    await once(server.listen(port, host), 'listening');
  } catch (cause) {
    const reasons: Record<string, string> = {
      EADDRINUSE: `port ${port} on ${host} is already in use`,
      EACCES: `this user may not listen on port ${port}`,
      EADDRNOTAVAIL: `${host} is not an address of this machine`,
    };
    const reason = reasons[(cause as NodeJS.ErrnoException).code ?? ''];
    throw new Error(reason ?? `cannot listen on ${hostPort(host, port)}: ${messageOf(cause)}`, { cause });
  }
  return (server.address() as AddressInfo).port;
}

/** Rejects as `listen` does if the port cannot be had right now. For 0, resolves to a port that is free. */
export async function checkPort(host: string, port: number): Promise<number> {
  const server = createServer((socket) => socket.destroy());
  const taken = await listen(server, host, port);
  await once(server.close(), 'close');
  return taken;
}

/** The port if it is free, else 0. */
export function preferPort(host: string, port: number): Promise<number> {
  return checkPort(host, port).then(
    () => port,
    () => 0,
  );
}
