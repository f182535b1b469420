import { join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { messageOf } from '../../../libs/core/values/status.ts';

interface Attempt {
  readonly url: string;
  readonly profile: string;
  readonly pkiDir?: string | undefined;
  readonly login?: object | undefined;
}

/** node-opcua's errors have no code, and run over several lines. This gives one line that names the cause. */
export function explainFailure(cause: unknown, attempt: Attempt): Error {
  const text = stripVTControlCharacters(messageOf(cause)).replace(/\s+/g, ' ').trim();
  return new Error(`${attempt.url}: ${reasonOf(text, attempt) ?? text}`, { cause });
}

function reasonOf(text: string, { profile, pkiDir = '', login }: Attempt): string | undefined {
  const status = /\bBad[A-Z]\w+/.exec(text)?.[0];
  if (text.includes('ECONNREFUSED')) return 'the connection was refused (ECONNREFUSED)';
  if (/ENOTFOUND|EAI_AGAIN/.test(text)) return 'the host name is not known';
  if (/EHOSTUNREACH|ENETUNREACH|ETIMEDOUT/.test(text)) return 'the host cannot be reached';
  if (text.includes('server Certificate verification failed')) {
    if (status !== 'BadCertificateUntrusted') return `the server's certificate is not valid (${status})`;
    const folders = `from ${join(pkiDir, 'rejected')} to ${join(pkiDir, 'trusted', 'certs')}`;
    return `the server's certificate is not trusted: check it, then move it ${folders}`;
  }
  if (/BadSecurityChecksFailed|BadCertificate/.test(text)) {
    const file = join(pkiDir, 'own', 'certs', 'client_certificate.pem');
    return `the server refused this client's certificate (${status}): have it trust ${file}`;
  }
  if (/cannot find (an |suitable )?end ?point|End point must exist|BadSecurity(Policy|Mode)Rejected/i.test(text)) {
    return `the server does not offer the profile ${profile}`;
  }
  if (/user token policy|BadUserAccessDenied|BadIdentityToken/i.test(text)) {
    if (!login) return 'the server takes no anonymous session: give a user name and password';
    if ('certificateData' in login) return `the server refused the user certificate (${status ?? 'it takes none'})`;
    return status ? `the server refused the user name or password (${status})` : 'the server takes no password login';
  }
  return undefined;
}
