import { randomBytes } from 'node:crypto';
import type { Bus } from '../../platform/bus/types.ts';
import { decodePacket, encodePacket } from './packet.ts';
import { fromSites, toSite } from './stores.ts';
import type { Wire } from './types.ts';

/** What a relay puts before a site's packet. The site has no say in it. */
export interface Origin {
  readonly site: string;
  /** Another one for each connection. */
  readonly connection: string;
}

export const everyListener = 'all';
const mostPacketBytes = 128 * 1024;

/** Joins a site's connection to the centre's own NATS, until the returned function is called. */
export function relaySite(bus: Bus, site: string, wire: Wire): () => void {
  const origin: Origin = { site, connection: randomBytes(9).toString('base64url') };
  const pass = (packet: Uint8Array, listener = everyListener): void =>
    bus.publish(fromSites(listener), encodePacket(origin, packet));
  const stopDown = bus.subscribe(toSite(site), (packet) => wire.send(packet));
  const stopUp = wire.listen((message) => {
    const packet = message.length <= mostPacketBytes ? decodePacket(message) : undefined;
    if (packet !== undefined) pass(message, packet.header.caller);
  });
  wire.send(encodePacket({ kind: 'hello' }));
  return () => {
    stopDown();
    stopUp();
    pass(encodePacket({ kind: 'bye' }));
  };
}
