import type { NatsConnection } from 'nats';

interface Internals {
  readonly protocol: { readonly servers: { getServers(): { lastConnect: number }[] } };
}

/**
 * The pause between two tries of one server. The library counts it from the last try by the wall clock, so after that
 * was set back it would not dial until the clock had caught up.
 */
export function reconnectDelay(nats: NatsConnection | undefined): number {
  for (const server of (nats as Internals | undefined)?.protocol.servers.getServers() ?? []) {
    server.lastConnect = Math.min(server.lastConnect, Date.now());
  }
  return 200 + Math.floor(Math.random() * 100);
}
