// Joining and leaving. Any control plane of the plant may do either: the leader follows what is stored.
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../../../libs/core/values/status.ts';
import type { CentreRight } from '../../../../libs/data/link/site.ts';
import type { CentreLeaving, CentreStatus } from '../../../../libs/data/management/centre.ts';
import { ManagementError } from '../../../../libs/data/management/error.ts';
import { findNatsServer } from '../../../../libs/platform/bus/nats-binary.ts';
import { updateRecord } from '../../../../libs/platform/bus/update.ts';
import { createKey } from '../../../../libs/platform/tls/keys.ts';
import { Refusal } from '../../joining/protocol.ts';
import { hashOfToken, readToken } from '../../joining/token.ts';
import { enrol, signOff } from './enrol.ts';
import { applicantKey, isCutOff, type Joining, joiningKey } from './membership.ts';
import type { Uplink } from './uplink.ts';

const linkWithinMs = 25_000;
const tellWithinMs = 5000;
const usedTokensKept = 100;

export interface JoinRequest {
  readonly token: string;
  readonly allow: CentreRight;
  readonly address?: string | undefined;
}

function withUsed(held: Joining | undefined, token: string | undefined): readonly string[] {
  const used = held?.usedTokens ?? [];
  return token === undefined ? used : [...new Set([...used, hashOfToken(token)])].slice(-usedTokensKept);
}

/** A site that its centre has cut off needs no `leave` first. */
function requireFree(uplink: Uplink, held: Joining | undefined): void {
  const { joined, state, site, address } = uplink.status(held ?? {});
  if (!joined || isCutOff(state)) return;
  const has = `this plant has already joined the centre at ${address}, as the site "${site}"`;
  throw new ManagementError('EXISTS', `${has}: run "tagbridge leave" first. The token was not sent`);
}

/** Resolves once the membership is stored. */
export async function joinCentre(uplink: Uplink, request: JoinRequest, signal: AbortSignal): Promise<Joining> {
  const { token, allow, address } = request;
  readToken(token);
  try {
    findNatsServer();
  } catch (error) {
    throw new ManagementError('FAILED', `the link to a centre needs a nats-server here: ${messageOf(error)}`);
  }
  const before = (await uplink.bucket.get(joiningKey))?.value;
  requireFree(uplink, before);
  const { key } = await updateRecord(uplink.applicant, applicantKey, (held) => held ?? { key: createKey() });
  const enrolment = await enrol(token, { address, key, signal }).catch((error: unknown) => {
    if (!(error instanceof Refusal)) throw error;
    throw new ManagementError(['token', 'foreign'].includes(error.kind) ? 'BAD_REQUEST' : 'FAILED', error.message);
  });
  const joined = await updateRecord(uplink.bucket, joiningKey, (held) => {
    if (held?.membership?.id === enrolment.id) return held;
    if (held?.membership !== undefined && held.membership.id !== before?.membership?.id) {
      throw new ManagementError('STALE', 'someone else has joined this plant to a centre meanwhile');
    }
    return { membership: { ...enrolment, allow, joinedAt: Date.now() }, usedTokens: withUsed(held, token) };
  });
  // The join stands either way.
  await uplink.applicant.delete(applicantKey).catch(() => false);
  return joined;
}

/** The status once the link is up, or as it is when that takes too long. */
export async function untilLinked(uplink: Uplink, joining: Joining, signal: AbortSignal): Promise<CentreStatus> {
  const deadline = performance.now() + linkWithinMs;
  while (!uplink.status(joining).connected && performance.now() < deadline && !signal.aborted) await sleep(25);
  return uplink.status(joining);
}

/** `settingToken` is the setting `joinToken`, which must not undo this. */
export async function leaveCentre(uplink: Uplink, settingToken: string | undefined): Promise<CentreLeaving> {
  const { connected } = uplink.status(uplink.joining);
  let before: Joining | undefined;
  await updateRecord(uplink.bucket, joiningKey, (held) => {
    before = held;
    return (held?.membership ?? settingToken) === undefined ? undefined : { usedTokens: withUsed(held, settingToken) };
  });
  const membership = before?.membership;
  if (membership === undefined) return { left: false, site: null, told: false };
  const told = await signOff(membership, connected, AbortSignal.timeout(tellWithinMs)).then(
    () => true,
    (error: unknown) => error instanceof Refusal && (isCutOff(error.kind) || error.kind === 'duplicate'),
  );
  await uplink.settled();
  return { left: true, site: membership.site, told };
}

export async function setCentreRights(uplink: Uplink, allow: CentreRight): Promise<Joining> {
  const stored = await updateRecord(uplink.bucket, joiningKey, (held) => {
    if (held?.membership !== undefined) return { ...held, membership: { ...held.membership, allow } };
    throw new ManagementError('NOT_FOUND', 'this plant has not joined a centre: "tagbridge join" does that');
  });
  // The agent reads its rights from the watch, and a right that was taken must be gone when this answers.
  for (let tries = 0; uplink.joining.membership?.allow !== allow && tries < 200; tries++) await sleep(10);
  return stored;
}
