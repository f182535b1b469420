import type { X509Certificate } from 'node:crypto';
import { z } from 'zod';
import { messageOf } from '../../../../libs/core/values/status.ts';
import { ManagementError } from '../../../../libs/data/management/error.ts';
import { parseThumbprint, readCertificates } from '../../../../libs/security/opcua-certificates/read.ts';
import { type CertificateRow, trustKinds } from '../../../../libs/security/opcua-certificates/records.ts';
import type { Decisions } from '../../certificate-decisions.ts';
import { type Call, command, type Topic, topic } from '../../management/command.ts';
import type { PayloadOf } from '../fields.ts';

const thumbprint = z
  .string()
  .transform(parseThumbprint)
  .pipe(z.string('a thumbprint is 40 hex digits'))
  .describe('Its SHA-1 thumbprint, as `ListCertificates` gives it.');

const which = {
  thumbprint: thumbprint.optional(),
  certificate: z.string().max(32_768).optional().describe('Or the certificate itself: PEM, or DER in base64.'),
};

type Which = PayloadOf<typeof which>;

const entity = (payload: Which, result: unknown): string =>
  `certificate:${(result as CertificateRow | undefined)?.thumbprint ?? payload.thumbprint ?? 'given'}`;

/** Its certificate library takes long to load, and most control planes never need it. */
async function decisionsOf({ plane }: Call<'bus' | 'clock'>): Promise<Decisions> {
  return new (await import('../../certificate-decisions.ts')).Decisions(plane.bus, plane.clock.now());
}

async function find({ thumbprint, certificate }: Which, decisions: Decisions): Promise<X509Certificate> {
  if (thumbprint !== undefined && certificate === undefined) return decisions.find(thumbprint);
  if (thumbprint !== undefined || certificate === undefined) {
    throw new ManagementError('BAD_REQUEST', 'give either thumbprint or certificate');
  }
  try {
    return readCertificates(Buffer.from(certificate, certificate.includes('-----') ? 'utf8' : 'base64'))[0];
  } catch (error) {
    throw new ManagementError('BAD_REQUEST', `certificate: ${messageOf(error)}`);
  }
}

export const certificatesTopic: Topic = topic({ title: 'OPC UA certificates', uses: ['bus', 'clock'] }, [
  command({
    name: 'ListCertificates',
    description:
      'Each as `{ thumbprint, state, use, name, subject, issuer, applicationUri, hosts, expiresAt, at, detail }`. `state` is `server`, `trusted`, `revoked`, `accepted` or `rejected`.',
    role: 'Admin',
    run: async (_, call) => (await decisionsOf(call)).list(),
  }),
  command({
    name: 'GetCertificate',
    description: 'A listed certificate as `{ pem }`, never with its key.',
    role: 'Admin',
    payload: z.strictObject({ thumbprint }),
    run: async (payload, call) => ({ pem: (await find(payload, await decisionsOf(call))).toString() }),
  }),
  command({
    name: 'TrustCertificate',
    description: 'Lets a certificate in on every facade. It lifts a revocation.',
    role: 'Admin',
    payload: z.strictObject({
      ...which,
      use: z
        .enum(trustKinds)
        .default('application')
        .describe(`What as: ${trustKinds.join(', ')}.`),
    }),
    entity,
    audited: ['use'],
    async run(payload, call) {
      const decisions = await decisionsOf(call);
      return decisions.trust(await find(payload, decisions), payload.use, call.principal.name);
    },
  }),
  command({
    name: 'RevokeCertificate',
    description: 'Refuses a certificate whatever else trusts it, and ends its sessions on every facade.',
    role: 'Admin',
    payload: z.strictObject(which),
    entity,
    async run(payload, call) {
      const decisions = await decisionsOf(call);
      return decisions.revoke(await find(payload, decisions), call.principal.name);
    },
  }),
  command({
    name: 'DeleteCertificate',
    description: "Forgets a client's certificate, with its trust or its revocation.",
    role: 'Admin',
    payload: z.strictObject({ thumbprint }),
    entity,
    async run({ thumbprint }, call) {
      await (await decisionsOf(call)).delete(thumbprint);
      return { thumbprint };
    },
  }),
  command({
    name: 'RenewServerCertificate',
    description: 'Has the facades generate a new key and certificate, which every client must trust anew.',
    role: 'Admin',
    entity: () => 'certificate:server',
    run: async (_, call) => ({ replaced: await (await decisionsOf(call)).renew() }),
  }),
]);
