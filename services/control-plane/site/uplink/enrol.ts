// A site's side of what joining/protocol.ts describes.
import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { isIP } from 'node:net';
import { connect, type TLSSocket } from 'node:tls';
import { z } from 'zod';
import { within } from '../../../../libs/core/helpers/within.ts';
import { splitHostPort } from '../../../../libs/core/text/host-port.ts';
import { messageOf } from '../../../../libs/core/values/status.ts';
import { createKey, publicKeyOf } from '../../../../libs/platform/tls/keys.ts';
import {
  type CheckAnswer,
  checkAnswer,
  type DoorRequest,
  joinAnswer,
  joinProtocol,
  patienceMs,
  Refusal,
  readLine,
  refusal,
} from '../../joining/protocol.ts';
import { readToken, sha256 } from '../../joining/token.ts';
import type { Enrolment } from './membership.ts';

const serverUsage = '1.3.6.1.5.5.7.3.1';

export interface EnrolOptions {
  /** In place of the token's. */
  readonly address?: string | undefined;
  /** The same key and token get the same membership again. */
  readonly key?: string | undefined;
  readonly signal?: AbortSignal | undefined;
}

/** Spends a token. It rejects with a Refusal, of the kind `unreachable` or `foreign` if the centre gave none. */
export async function enrol(text: string, options: EnrolOptions = {}): Promise<Enrolment> {
  const { site, pin, secret, address: inToken } = readToken(text);
  const { address = inToken, key = createKey(), signal } = options;
  const request = { ask: 'join', site, secret, address, publicKey: publicKeyOf(key) } as const;
  const { answer, ca } = await ask({ address, pin, signal }, request, joinAnswer);
  return { site, address, ca, key, ...answer };
}

/** Asks whether the centre still takes this site. With a new certificate comes its `key`. */
export async function checkIn(enrolment: Enrolment, signal?: AbortSignal): Promise<CheckAnswer & { key: string }> {
  const key = createKey();
  const request = { ask: 'check', address: enrolment.address, publicKey: publicKeyOf(key) } as const;
  return { ...(await ask(asMember(enrolment, signal), request, checkAnswer)).answer, key };
}

export async function signOff(enrolment: Enrolment, wasLinked: boolean, signal?: AbortSignal): Promise<void> {
  await ask(asMember(enrolment, signal), { ask: 'leave', wasLinked }, z.object({}));
}

interface Dial {
  readonly address: string;
  readonly pin: string;
  readonly signal: AbortSignal | undefined;
  readonly shown?: { readonly key: string; readonly cert: string };
}

function asMember({ address, ca, key, certificate }: Enrolment, signal: AbortSignal | undefined): Dial {
  return { address, pin: sha256(new X509Certificate(ca).raw), signal, shown: { key, cert: certificate } };
}

async function ask<Answer>(
  { address, pin, signal, shown }: Dial,
  request: DoorRequest,
  schema: z.ZodType<Answer>,
): Promise<{ answer: Answer; ca: string }> {
  const { host = '', port = 0 } = splitHostPort(address) ?? {};
  const named = isIP(host) ? {} : { servername: host };
  // The pin decides, before anything is sent. Node's own check would go by this machine's clock.
  const socket = connect({ host, port, ...named, ...shown, ALPNProtocols: [joinProtocol], rejectUnauthorized: false });
  socket.on('error', () => {});
  const timer = setTimeout(() => socket.destroy(new Error(`no answer in ${patienceMs / 1000} s`)), patienceMs);
  try {
    await within(signal, once(socket, 'secureConnect'));
    const ca = pinnedAuthority(socket, pin);
    if (ca === undefined) {
      const whose = shown ? 'this site has joined' : 'made the token: the token is from another centre';
      throw new Refusal('foreign', `the server at ${address} is not the centre that ${whose}`);
    }
    socket.write(`${JSON.stringify(request)}\n`);
    const line = await within(signal, readLine(socket));
    const refused = refusal.safeParse(line).data;
    if (refused) throw new Refusal(refused.refused, refused.message);
    const answer = schema.safeParse(line).data;
    if (answer === undefined) throw new Refusal('unsupported', "this release does not understand the centre's answer");
    return { answer, ca };
  } catch (error) {
    if (error instanceof Refusal) throw error;
    throw new Refusal('unreachable', `cannot reach the centre at ${address}: ${explain(error)}`);
  } finally {
    clearTimeout(timer);
    socket.destroy();
  }
}

/** The same CA signs the sites' certificates, which are not for a server. */
function pinnedAuthority(socket: TLSSocket, pin: string): string | undefined {
  const { raw, issuerCertificate } = socket.getPeerCertificate(true);
  if (!raw || !issuerCertificate?.raw || sha256(issuerCertificate.raw) !== pin) return undefined;
  const [own, ca] = [new X509Certificate(raw), new X509Certificate(issuerCertificate.raw)];
  return own.verify(ca.publicKey) && own.keyUsage?.includes(serverUsage) ? ca.toString() : undefined;
}

function explain(error: unknown): string {
  const code = (error as NodeJS.ErrnoException).code ?? '';
  if (code.startsWith('ERR_SSL_')) return "what answers there is not a centre's site port";
  const reasons: Record<string, string> = {
    ECONNREFUSED: 'nothing listens there',
    ECONNRESET: 'the connection was cut',
    ENOTFOUND: 'its name is not known here',
    EAI_AGAIN: 'its name cannot be looked up',
  };
  return reasons[code] ?? (messageOf(error) || code);
}
