// Answers a site that joins, renews its certificate, asks how it stands, or leaves.
import type { TLSSocket } from 'node:tls';
import type { Logger } from 'pino';
import { splitHostPort } from '../../../../libs/core/text/host-port.ts';
import { BusError } from '../../../../libs/platform/bus/session.ts';
import {
  type CheckAnswer,
  type DoorRequest,
  doorRequest,
  type JoinAnswer,
  Refusal,
  readLine,
} from '../../joining/protocol.ts';
import { checkSiteKey, type Identity } from './authority.ts';
import { type Credentials, type Member, memberFor, withMember } from './credentials.ts';
import type { Register } from './register.ts';

export interface Desk {
  readonly register: Register;
  readonly log: Logger;
  readonly lifetimeMs: number;
  isHeard(site: string): boolean;
  record(what: 'joined' | 'left', site: string, from: string | undefined): void;
  countRefusal(kind: string): void;
}

type Asked<Ask> = Extract<DoorRequest, { ask: Ask }>;

export async function serveDesk(desk: Desk, socket: TLSSocket): Promise<void> {
  const request = doorRequest.safeParse(await readLine(socket)).data;
  const answer = await answerTo(desk, request, socket).catch((err: unknown) => {
    if (err instanceof Refusal) {
      desk.countRefusal(err.kind);
      return { refused: err.kind, message: err.message };
    }
    // The loss of NATS is a warning already, and every site would repeat it.
    desk.log[err instanceof BusError ? 'debug' : 'warn']({ err }, 'could not answer a site');
    return { refused: 'failed', message: 'the centre cannot use its store just now: try again' };
  });
  socket.end(`${JSON.stringify(answer)}\n`).resume();
}

async function answerTo(desk: Desk, request: DoorRequest | undefined, socket: TLSSocket): Promise<object> {
  if (request === undefined) throw new Refusal('unsupported', "the centre's release does not understand this request");
  if (request.ask === 'join') return join(desk, request, socket.remoteAddress);
  const identity = desk.register.authority.identify(socket.getPeerX509Certificate());
  if (identity === undefined) throw new Refusal('unsupported', 'this request needs the certificate of a site');
  if (request.ask === 'check') return check(desk, identity, request);
  await desk.register.update(identity.site, (held) => {
    requireMember(held, identity);
    // A copy that leaves must not take the site with it.
    if (!request.wasLinked && desk.isHeard(identity.site)) throw new Refusal('duplicate', 'another gateway is linked');
    return held && { ...held, member: undefined };
  });
  desk.record('left', identity.site, socket.remoteAddress);
  return {};
}

async function join(desk: Desk, request: Asked<'join'>, from: string | undefined): Promise<JoinAnswer> {
  const { site, secret, publicKey, address } = request;
  checkSiteKey(publicKey);
  const application = { site, secret, publicKey, host: splitHostPort(address)?.host ?? '' };
  let before: string | undefined;
  const { member } = await desk.register.update(site, (held) => {
    before = held?.member?.id;
    return withMember(held, application, Date.now());
  });
  const { id, password, oldestEdition: edition } = member;
  if (id !== before) desk.record('joined', site, from);
  const identity = { site, id, edition, expiresAt: Date.now() + desk.lifetimeMs };
  return { id, password, certificate: await desk.register.authority.forSite(identity, publicKey) };
}

/**
 * A certificate that has expired is renewed too, or a site that was offline for months would need a visit. The one
 * that is shown stays good until its successor is renewed in turn, since this answer may be lost.
 */
async function check(desk: Desk, identity: Identity, { publicKey, address }: Asked<'check'>): Promise<CheckAnswer> {
  const { register, lifetimeMs } = desk;
  const { site, edition, expiresAt } = identity;
  checkSiteKey(publicKey);
  const leftMs = expiresAt - Date.now();
  // With more than a lifetime left, it was made under a wrong clock or another setting.
  const due = leftMs <= lifetimeMs / 2 || leftMs > lifetimeMs * 1.1;
  const host = splitHostPort(address)?.host ?? '';
  await register.update(site, (held) => {
    const member = requireMember(held, identity);
    const oldestEdition = due ? edition : member.oldestEdition;
    if (member.host === host && member.oldestEdition === oldestEdition) return undefined;
    return held && { ...held, member: { ...member, host, oldestEdition } };
  });
  const linked = desk.isHeard(site);
  if (!due) return { linked, checkInMs: leftMs - lifetimeMs / 2 };
  const next = { ...identity, edition: edition + 1, expiresAt: Date.now() + lifetimeMs };
  return { linked, checkInMs: lifetimeMs / 2, certificate: await register.authority.forSite(next, publicKey) };
}

function requireMember(held: Credentials | undefined, identity: Identity): Member {
  const member = memberFor(held, identity);
  if (member instanceof Refusal) throw member;
  return member;
}
