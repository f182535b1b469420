// Who may be each site: its open token, and the gateway that has joined. Of a token only the hash is kept.

import { randomBytes, randomUUID } from 'node:crypto';
import type { Site } from '../../../../libs/data/link/site.ts';
import { isoTime } from '../../../../libs/data/management/results.ts';
import { Refusal } from '../../joining/protocol.ts';
import { sha256 } from '../../joining/token.ts';
import type { Identity } from './authority.ts';

const usedTokensKept = 10;

export interface Member {
  /** Another one for each join. It names the account and its user in the hub. */
  readonly id: string;
  readonly password: string;
  /** The host that it dials. */
  readonly host: string;
  /** Earlier certificates are void. */
  readonly oldestEdition: number;
  /** The hash of the token and the key that it joined with. */
  readonly joinedWith: string;
}

export interface Credentials {
  /** They count only for the site of this id, and not for a later one of the same name. */
  readonly siteId: string;
  readonly token?: { readonly hash: string; readonly expiresAt: number } | undefined;
  readonly usedTokens: readonly string[];
  readonly member?: Member | undefined;
}

export function credentialsOf(site: Site | undefined, stored: Credentials | undefined): Credentials | undefined {
  return stored?.siteId === site?.id ? stored : undefined;
}

/** It takes the place of a token that was not used. The member stays until this one is. */
export function withToken(site: Site, stored: Credentials | undefined, secret: string, expiresAt: number): Credentials {
  const kept = credentialsOf(site, stored) ?? { siteId: site.id, usedTokens: [] };
  return { ...kept, token: { hash: sha256(secret), expiresAt } };
}

export interface Application {
  readonly site: string;
  readonly secret: string;
  readonly publicKey: string;
  readonly host: string;
}

/** Spends the token. A gateway whose answer was lost asks again with the same key, and is the same member. */
export function withMember(
  held: Credentials | undefined,
  { site, secret, publicKey, host }: Application,
  now: number,
): Credentials & { readonly member: Member } {
  const refuse = (why: string): Refusal =>
    new Refusal('token', `${why}: "tagbridge sites token ${site}" at the centre gives a new one`);
  if (held === undefined) {
    throw new Refusal('token', `the token is for the site "${site}", which has been removed from the centre`);
  }
  const hash = sha256(secret);
  const joinedWith = sha256(hash + publicKey);
  // Once the first certificate is void, its key must not get another this way.
  if (held.member?.joinedWith === joinedWith && held.member.oldestEdition === 1) {
    return { ...held, member: { ...held.member, host } };
  }
  if (held.usedTokens.includes(hash)) throw refuse('the token has been used already, and works only once');
  if (held.token?.hash !== hash) throw refuse('the token is invalid, or a newer one has taken its place');
  if (held.token.expiresAt <= now) throw refuse(`the token expired at ${isoTime(held.token.expiresAt)}`);
  return {
    siteId: held.siteId,
    usedTokens: [...held.usedTokens, hash].slice(-usedTokensKept),
    member: { id: randomUUID(), password: randomBytes(24).toString('hex'), host, oldestEdition: 1, joinedWith },
  };
}

/** The member that shows this certificate, whatever its dates, or why there is none. */
export function memberFor(held: Credentials | undefined, { site, id, edition }: Identity): Member | Refusal {
  if (held === undefined) return new Refusal('removed', `the site "${site}" has been removed from the centre`);
  const again = `to join again, get a token with "tagbridge sites token ${site}" at the centre`;
  if (held.member?.id !== id) {
    return new Refusal('replaced', `the centre no longer takes this gateway for the site "${site}": ${again}`);
  }
  if (edition >= held.member.oldestEdition) return held.member;
  return new Refusal('replaced', `this gateway's certificate is from a backup, and has been renewed since: ${again}`);
}
