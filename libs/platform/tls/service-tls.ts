import type { Logger } from 'pino';
import type { TlsSettings } from './settings.ts';
import { type Certificates, watchCertificates } from './watch.ts';

/** TLS on one kind of connection. */
export interface Tls {
  readonly certificates: Certificates;
  /** A server asks for the client's certificate, and a client shows its own. */
  readonly mutual: boolean;
  /** For a client: the name that the server's certificate must have, where that is not the host dialled. */
  readonly serverName?: string | undefined;
}

/** Undefined is plain text. */
export type ServiceTls = Readonly<Partial<Record<'grpc' | 'http' | 'nats', Tls | undefined>>>;

export interface TlsEnvironment {
  readonly log: Logger;
  readonly signal: AbortSignal;
}

/** Throws where TLS is asked for and cannot be had: nothing falls back to plain text. */
export function openServiceTls(
  settings: TlsSettings & { readonly natsUrl: string },
  { log, signal }: TlsEnvironment,
): ServiceTls {
  const { tlsCert: cert, tlsKey: key, tlsCa: ca } = settings;
  const usual = cert === undefined && key === undefined ? 'off' : 'on';
  const tlsUrl = /(^|,)\s*tls:/i.test(settings.natsUrl);
  const { grpcTls = usual, httpTls = usual, natsTls = tlsUrl ? 'on' : 'off' } = settings;
  if (tlsUrl && natsTls === 'off') throw new Error('natsTls is off, but natsUrl starts with tls://');
  if ((httpTls !== 'off' || grpcTls === 'mutual' || natsTls === 'mutual') && !(cert && key)) {
    throw new Error('TLS needs a certificate and its key: set TAGBRIDGE_TLS_CERT and TAGBRIDGE_TLS_KEY');
  }
  if ((grpcTls === 'mutual' || httpTls === 'mutual') && !ca) {
    throw new Error("mutual TLS needs the CA of the clients' certificates: set TAGBRIDGE_TLS_CA");
  }
  if ([grpcTls, httpTls, natsTls].every((mode) => mode === 'off')) return {};

  const certificates = watchCertificates({ cert, key, ca }, log, signal);
  const tls = (mode: string, serverName?: string): Tls | undefined =>
    mode === 'off' ? undefined : { certificates, mutual: mode === 'mutual', serverName };
  return {
    grpc: tls(grpcTls, settings.tlsServerName),
    http: tls(httpTls),
    nats: tls(natsTls, settings.natsServerName),
  };
}
