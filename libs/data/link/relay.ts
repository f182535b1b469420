import { randomBytes } from 'node:crypto';
import { Allowance } from '../../core/helpers/allowance.ts';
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
/** Beats and notices, which every process of the centre reads. A sound site sends about one a second. */
const unaskedPerSecond = 25;

/**
 * Joins a site's connection to the centre's own NATS, until the returned function is called. `onExcess` is called for
 * each beat or notice that is dropped, because the site sends too many.
 */
export function relaySite(bus: Bus, site: string, wire: Wire, onExcess?: () => void): () => void {
  const unasked = new Allowance(unaskedPerSecond);
  const origin: Origin = { site, connection: randomBytes(9).toString('base64url') };
  const pass = (packet: Uint8Array, listener = everyListener): void =>
    bus.publish(fromSites(listener), encodePacket(origin, packet));
  const stopDown = bus.subscribe(toSite(site), (packet) => wire.send(packet));
  const stopUp = wire.listen((message) => {
    const packet = message.length <= mostPacketBytes ? decodePacket(message) : undefined;
    if (packet === undefined) return;
    const { kind, caller = everyListener } = packet.header;
    if ((caller !== everyListener && kind !== 'notice') || unasked.take(1)) pass(message, caller);
    else onExcess?.();
  });
  wire.send(encodePacket({ kind: 'hello' }));
  return () => {
    stopDown();
    stopUp();
    pass(encodePacket({ kind: 'bye' }));
  };
}
