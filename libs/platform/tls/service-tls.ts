import type { Logger } from 'pino';
import { Gauge, type Registry } from 'prom-client';
import { expiryOf } from './files.ts';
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
  readonly metrics: Registry;
  readonly signal: AbortSignal;
}

/** Throws where TLS is asked for and cannot be had: nothing falls back to plain text. */
export function openServiceTls(
  settings: TlsSettings & { readonly natsUrl: string },
  { log, metrics, signal }: TlsEnvironment,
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
  addMetrics(certificates, metrics);
  const tls = (mode: string, serverName?: string): Tls | undefined =>
    mode === 'off' ? undefined : { certificates, mutual: mode === 'mutual', serverName };
  return {
    grpc: tls(grpcTls, settings.tlsServerName),
    http: tls(httpTls),
    nats: tls(natsTls, settings.natsServerName),
  };
}

function addMetrics(certificates: Certificates, metrics: Registry): void {
  new Gauge({
    name: 'tagbridge_tls_expiry_timestamp_seconds',
    help: 'When the first certificate in use from this file expires.',
    labelNames: ['file'],
    registers: [metrics],
    collect(): void {
      for (const file of ['cert', 'ca'] as const) {
        const pem = certificates.current[file];
        if (pem) this.set({ file }, expiryOf(pem) / 1000);
      }
    },
  });
  new Gauge({
    name: 'tagbridge_tls_reload_failing',
    help: 'Whether the TLS files cannot be used, so that earlier ones still are.',
    registers: [metrics],
    collect(): void {
      this.set(certificates.problem === undefined ? 0 : 1);
    },
  });
}
