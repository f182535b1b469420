// The sites that are connected to this control plane. A site has one connection in the whole centre. While that is
// heard, a second one is refused, so a restored copy cannot take over from the gateway that it was copied from.
import { randomUUID } from 'node:crypto';
import { connect } from 'node:net';
import type { Logger } from 'pino';
import { splitHostPort } from '../../../../libs/core/text/host-port.ts';
import { messageOf } from '../../../../libs/core/values/status.ts';
import { relaySite } from '../../../../libs/data/link/relay.ts';
import { heldSites } from '../../../../libs/data/link/stores.ts';
import type { SiteCalls, Wire } from '../../../../libs/data/link/types.ts';
import type { Line } from '../../../../libs/platform/bus/line.ts';
import type { Bus } from '../../../../libs/platform/bus/types.ts';
import type { Series } from '../../../../libs/platform/runtime/metrics.ts';
import { linkSubjects } from '../../joining/protocol.ts';
import type { Identity } from './authority.ts';
import type { Member } from './credentials.ts';
import type { Hub } from './hub.ts';
import { Pace } from './pace.ts';
import type { Visitor } from './port.ts';

/** A site sends something every 2 s. */
const heardWithinMs = 6000;
/** For the control planes that could not hear each other when a site connected. */
const repeatClaimsMs = 10_000;

interface Link {
  readonly identity: Identity;
  /** By its messages. A leaf goes on with pings when its control plane is frozen. */
  heardAt: number;
  /** Brings the totals up to date. */
  count(): void;
  close(why: string): void;
}

const isRecent = (time: number | undefined): boolean => time !== undefined && performance.now() - time < heardWithinMs;

export class Links {
  readonly #bus: Bus;
  readonly #hub: Hub;
  readonly #calls: SiteCalls;
  readonly #log: Logger;
  readonly #process = randomUUID();
  readonly #links = new Map<string, Link>();
  readonly #bytes = new Map<string, { received: number; sent: number }>();
  readonly #ends: (() => void)[];

  constructor(bus: Bus, hub: Hub, calls: SiteCalls, log: Logger) {
    this.#bus = bus;
    this.#hub = hub;
    this.#calls = calls;
    this.#log = log;
    const timer = setInterval(() => this.#claimHeard(), repeatClaimsMs);
    this.#ends = [
      () => clearInterval(timer),
      bus.subscribe(heldSites(), (payload) => this.#onClaim(Buffer.from(payload).toString().split(' '))),
      // Without NATS it would relay nothing, and miss a removal. The other control plane may do better.
      bus.onConnectionChange((connected) => connected || this.#closeAll('this control plane has lost NATS')),
    ];
  }

  get size(): number {
    return this.#links.size;
  }

  identityOf(site: string): Identity | undefined {
    return this.#links.get(site)?.identity;
  }

  /** Here or by another control plane. */
  isHeard(site: string): boolean {
    const { connected, heardAt } = this.#calls.presence(site);
    return isRecent(this.#links.get(site)?.heardAt) || (connected && isRecent(heardAt));
  }

  /** Joins the visitor to its account in the hub, and that account to the centre's NATS. */
  async open({ socket, tcp, admit }: Visitor, identity: Identity, member: Member): Promise<void> {
    const { site } = identity;
    this.cut(site, 'it has connected again');
    const ends: (() => void)[] = [() => socket.destroy()];
    const isOpen = (): boolean => this.#links.get(site) === link;
    const link: Link = {
      identity,
      heardAt: performance.now(),
      count: this.#counter(site, tcp),
      close: (why) => {
        if (!isOpen()) return;
        link.count();
        this.#links.delete(site);
        for (const end of ends) end();
        this.#log.info({ site }, `a site's link has closed: ${why}`);
      },
    };
    this.#links.set(site, link);
    socket.once('close', () => link.close('the connection has ended'));
    this.#claim([site]);
    try {
      const { line, leafAddress } = await this.#hub.enter(member);
      if (!isOpen()) return line.close();
      const pace = new Pace();
      ends.push(this.#relay(link, line, pace), line.close, () => pace.destroy());
      line.closed.then(() => link.close('the hub has closed its account'));
      const leaf = connect({ port: 0, ...splitHostPort(leafAddress), noDelay: true });
      ends.push(() => leaf.destroy());
      leaf.on('error', () => {}).once('close', () => link.close('the hub has ended the connection'));
      socket.pipe(pace).pipe(leaf).pipe(socket);
      socket.on('data', link.count);
      admit();
      this.#log.info({ site, from: socket.remoteAddress }, 'a site has connected');
    } catch (error) {
      link.close(messageOf(error));
    }
  }

  cut(site: string, why: string): void {
    this.#links.get(site)?.close(why);
  }

  /** Drops a removed site's series. */
  forget(site: string): void {
    this.#bytes.delete(site);
  }

  bytes(): Series[] {
    for (const link of this.#links.values()) link.count();
    return [...this.#bytes].flatMap(([site, totals]) =>
      Object.entries(totals).map(([direction, total]): Series => [{ site, direction }, total]),
    );
  }

  close(): void {
    for (const end of this.#ends) end();
    this.#closeAll('the control plane is stopping');
  }

  /** The relay greets the site, so it begins with the site's first message: before that, nobody would listen. */
  #relay(link: Link, line: Line, pace: Pace): () => void {
    const { site } = link.identity;
    let receive: ((message: Uint8Array) => void) | undefined;
    let end: (() => void) | undefined;
    let hasWarned = false;
    const wire: Wire = {
      send: (message) => line.publish(linkSubjects.down, message),
      listen(listener) {
        receive = listener;
        return () => (receive = undefined);
      },
    };
    const onExcess = (): void => {
      if (!hasWarned) this.#log.warn({ site }, 'a site sends far more reports than it should, and some are dropped');
      hasWarned = true;
    };
    const hear = (): void => {
      link.heardAt = performance.now();
      pace.countMessage();
      end ??= relaySite(this.#bus, site, wire, onExcess);
    };
    line.subscribe(linkSubjects.up, (message) => {
      hear();
      receive?.(message);
    });
    line.subscribe(linkSubjects.probe, () => {
      hear();
      return Uint8Array.of(Number(this.#calls.presence(site).connected));
    });
    return () => {
      end?.();
      end ??= () => {};
    };
  }

  #closeAll(why: string): void {
    for (const link of [...this.#links.values()]) link.close(why);
  }

  #counter(site: string, tcp: Visitor['tcp']): () => void {
    const totals = this.#bytes.get(site) ?? { received: 0, sent: 0 };
    this.#bytes.set(site, totals);
    const { received, sent } = totals;
    return () => {
      totals.received = Math.max(totals.received, received + (tcp.bytesRead || 0));
      totals.sent = Math.max(totals.sent, sent + (tcp.bytesWritten || 0));
    };
  }

  /** A site that is silent here may have moved on, as it has when this process was frozen. */
  #claimHeard(): void {
    this.#claim([...this.#links].flatMap(([site, { heardAt }]) => (isRecent(heardAt) ? site : [])));
  }

  #claim(sites: readonly string[]): void {
    if (sites.length > 0) this.#bus.publish(heldSites(), Buffer.from([this.#process, ...sites].join(' ')));
  }

  /** If two claim a site at once, both may let go. The site then dials again. */
  #onClaim([claimant, ...sites]: readonly string[]): void {
    if (claimant === this.#process) return;
    for (const site of sites) this.cut(site, 'it has connected to another control plane');
  }
}
