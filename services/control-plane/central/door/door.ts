// Where sites come in. Every control plane of a centre has one, whether it leads or not.

import { hostPort, splitHostPort } from '../../../../libs/core/text/host-port.ts';
import type { Site } from '../../../../libs/data/link/site.ts';
import type { SiteCalls } from '../../../../libs/data/link/types.ts';
import type { SiteToken } from '../../../../libs/data/management/centre.ts';
import { isoTime } from '../../../../libs/data/management/results.ts';
import { advertisedHost } from '../../../../libs/platform/runtime/address.ts';
import { addCounter, addGauge, type Series } from '../../../../libs/platform/runtime/metrics.ts';
import type { Parts } from '../../control-plane.ts';
import { joinProtocol, Refusal } from '../../joining/protocol.ts';
import { writeToken } from '../../joining/token.ts';
import type { Sites } from '../sites.ts';
import { Copies } from './copies.ts';
import { memberFor } from './credentials.ts';
import { type Desk, serveDesk } from './desk.ts';
import { Hub } from './hub.ts';
import { Links } from './links.ts';
import { Port, type Visitor } from './port.ts';
import { Register } from './register.ts';
import { doorSettings } from './settings.ts';

export interface Door {
  createToken(site: Site, validForMs: number): Promise<SiteToken>;
  /** Voids a site's token and certificates. */
  revoke(site: string): Promise<void>;
}

export async function openDoor(
  { context, bus, audit }: Parts<'context' | 'bus' | 'audit'>,
  sites: Sites,
  calls: SiteCalls,
): Promise<Door> {
  const { log, metrics, settings } = context;
  const { sitePort, siteAddress, siteCertificateMs } = doorSettings.parse(settings);
  const register = await Register.open(bus, sites);
  const hub = new Hub(() => register.members(), log);
  const links = new Links(bus, hub, calls, log);
  context.onStop('the hub', () => {
    register.close();
    links.close();
    return hub.stop();
  });

  const copies = new Copies();
  const refusals = new Map<string, number>();
  const countRefusal = (reason: string): void => void refusals.set(reason, (refusals.get(reason) ?? 0) + 1);
  const desk: Desk = {
    register,
    log,
    countRefusal,
    lifetimeMs: siteCertificateMs,
    isHeard: (site) => links.isHeard(site),
    record(what, site, from) {
      log.info({ site, from }, `a site has ${what}`);
      const action = what === 'joined' ? 'JoinCentre' : 'LeaveCentre';
      audit.note({
        user: `site:${site}`,
        via: 'site-port',
        action,
        entity: `site:${site}`,
        outcome: 'OK',
        detail: { from },
      });
    },
  };

  /** Gives the reason if it refuses. */
  function link(visitor: Visitor): string | undefined {
    const identity = register.authority.identify(visitor.socket.getPeerX509Certificate());
    if (identity === undefined) return 'certificate';
    const member = memberFor(register.find(identity.site), identity);
    if (member instanceof Refusal) return member.kind;
    if (identity.expiresAt <= Date.now()) return 'expired';
    if (!bus.connected) return 'failed';
    if (links.isHeard(identity.site)) {
      copies.refused(identity.site, visitor.socket.remoteAddress);
      return 'duplicate';
    }
    void links.open(visitor, identity, member);
    return undefined;
  }

  function receive(visitor: Visitor): void {
    const { socket } = visitor;
    if (socket.alpnProtocol === joinProtocol) return void serveDesk(desk, socket).catch(() => socket.destroy());
    const refused = link(visitor);
    if (refused === undefined) return;
    countRefusal(refused);
    socket.destroy();
  }

  const ownHost = splitHostPort(siteAddress ?? '')?.host ?? advertisedHost(settings);
  const listHosts = (): Set<string> => new Set([ownHost, ...register.members().map(({ host }) => host)]);
  let hosts = listHosts();
  const port = new Port(await register.authority.forPort([...hosts]), receive);
  let renewing = Promise.resolve();
  function renewPort(): void {
    hosts = listHosts();
    renewing = renewing
      .then(async () => port.use(await register.authority.forPort([...hosts])))
      .catch((err: unknown) => log.error({ err }, "could not renew the site port's certificate"));
  }
  const renewal = setInterval(renewPort, Math.min(siteCertificateMs / 2, 86_400_000));
  context.onStop('the site port', () => {
    clearInterval(renewal);
    port.close();
  });

  const accounts = new Map(sites.list().map(({ name }) => [name, register.find(name)?.member?.id]));
  register.onChange = (site) => {
    if (site === undefined) return renewPort();
    const held = register.find(site);
    const identity = links.identityOf(site);
    // The certificate that a link began with may have been renewed many times since.
    if (identity && identity.id !== held?.member?.id) links.cut(site, 'the site was removed, replaced, or has left');
    if (held?.member && !hosts.has(held.member.host)) renewPort();
    if (accounts.get(site) !== held?.member?.id) hub.membersChanged();
    if (held !== undefined) return void accounts.set(site, held.member?.id);
    accounts.delete(site);
    links.forget(site);
  };
  // For what changed while the port's first certificate was made.
  hub.membersChanged();
  if ([...listHosts()].some((host) => !hosts.has(host))) renewPort();

  const taken = await port.listen(settings.bind, sitePort);
  context.endpoints.sites = hostPort(advertisedHost(settings), taken);
  const address = siteAddress ?? context.endpoints.sites;

  context.addWarning('site-port', () => hub.problem && `sites may fail to connect here: ${hub.problem}`);
  context.addWarning('site-copies', () => copies.warning());
  const bytes = "Bytes of each site's link to this control plane, with TLS.";
  addCounter(metrics, 'tagbridge_site_link_bytes_total', bytes, () => links.bytes(), ['site', 'direction']);
  addGauge(metrics, 'tagbridge_site_links', 'Sites that are connected to this control plane.', () => links.size);
  const refused = (): Series[] => [...refusals].map(([reason, count]) => [{ reason }, count]);
  addCounter(metrics, 'tagbridge_site_refusals_total', 'Joins and links that were refused.', refused, ['reason']);

  return {
    async createToken(site, validForMs) {
      const expiresAt = Date.now() + validForMs;
      const secret = await register.addToken(site, expiresAt);
      const token = writeToken({ site: site.name, address, pin: register.authority.pin, secret });
      return { site: site.name, token, expiresAt: isoTime(expiresAt), address };
    },
    async revoke(site) {
      await register.delete(site);
      links.cut(site, 'the site was removed');
    },
  };
}
