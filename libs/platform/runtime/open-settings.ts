import { isLoopback } from './address.ts';
import type { ServiceContext } from './service.ts';

/** For a service that takes keys or passwords without TLS. */
export function warnOfPlainText({ settings: { bind }, log }: ServiceContext, what: string): void {
  if (isLoopback(bind)) return;
  const mend = 'use "up --tls", or set TAGBRIDGE_TLS_CERT and TAGBRIDGE_TLS_KEY';
  log.warn(`${what} on ${bind} is NOT ENCRYPTED, so anyone on the network can read its keys and passwords: ${mend}`);
}
