import type { X509Certificate } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { messageOf } from '../../../libs/core/values/status.ts';
import { parseThumbprint, readCertificates, thumbprintOf } from '../../../libs/security/opcua-certificates/read.ts';
import type { CertificateRow } from '../../../libs/security/opcua-certificates/records.ts';
import { UsageError } from '../errors.ts';
import { connect, send } from '../manage/connect.ts';
import type { GatewayOptions } from '../manage/options.ts';
import { printJson, printLines, printResult, printRows } from '../output.ts';
import { change } from './rights.ts';

type TrustOptions = GatewayOptions & { readonly user?: boolean; readonly issuer?: boolean };

export async function list(options: GatewayOptions): Promise<void> {
  const rows = await send<CertificateRow[]>(options, 'ListCertificates');
  const brief = rows.map((row) => ({ ...row, use: row.use.join(', '), expiresAt: row.expiresAt.slice(0, 10) }));
  printRows(['thumbprint', 'state', 'use', 'name', 'expiresAt', 'detail'], options.json ? rows : brief, options);
}

export function trust(given: string, options: TrustOptions): Promise<void> {
  const use = `${options.user ? 'user' : 'application'}${options.issuer ? '-issuer' : ''}`;
  return decide('TrustCertificate', given, { use }, options);
}

export function revoke(given: string, options: GatewayOptions): Promise<void> {
  return decide('RevokeCertificate', given, {}, options);
}

export async function forget(given: string, options: GatewayOptions): Promise<void> {
  const thumbprint = parseThumbprint(given) ?? thumbprintOf(await readOne(given));
  return change('DeleteCertificate', { thumbprint }, `${thumbprint} is deleted.`, options);
}

export async function print(given: string | undefined, options: GatewayOptions): Promise<void> {
  const client = await connect(options);
  let thumbprint = given;
  if (thumbprint === undefined) {
    const servers = (await client.send<CertificateRow[]>('ListCertificates')).filter(({ state }) => state === 'server');
    if (servers.length !== 1) throw new Error(`the facades have generated ${servers.length} certificates: name one`);
    thumbprint = servers[0]?.thumbprint;
  }
  const result = await client.send<{ pem: string }>('GetCertificate', { thumbprint });
  printResult(result, result.pem.trimEnd(), options);
}

export function renew(options: GatewayOptions): Promise<void> {
  const done = 'The facades will have a new certificate in a few seconds. Every client must trust it anew.';
  return change('RenewServerCertificate', {}, done, options);
}

async function decide(command: string, given: string, more: object, options: GatewayOptions): Promise<void> {
  const thumbprint = parseThumbprint(given);
  const which = thumbprint ? { thumbprint } : { certificate: (await readOne(given)).toString() };
  const row = await send<CertificateRow>(options, command, { ...which, ...more });
  if (options.json) return printJson(row);
  const as = row.use.length > 0 ? ` as ${row.use.join(' and ')}` : '';
  printLines(`${row.thumbprint} (${row.name}) is ${row.state}${as}.`);
}

/** Of a chain, the first: its issuers are not trusted along with it. */
async function readOne(path: string): Promise<X509Certificate> {
  try {
    return readCertificates(await readFile(path))[0];
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException).code !== 'ENOENT') throw new Error(`${path}: ${messageOf(cause)}`, { cause });
    throw new UsageError(`"${path}" is neither a file nor a thumbprint of 40 hex digits`);
  }
}
