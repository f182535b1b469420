import { z } from 'zod';

const mode = z.enum(['off', 'on', 'mutual']).optional();
const text = z.string().min(1).optional();

export const tlsSettings = z.object({
  tlsCert: text.describe("A PEM file with this service's certificate, then any intermediates. Reloaded on change."),
  tlsKey: text.describe('A PEM file with its private key.'),
  tlsCa: text.describe("A PEM file with the CAs of other services, NATS and clients. Default: Node's public CAs."),
  tlsServerName: text.describe("The name in the driver pods' certificate. Default: the address dialled."),
  grpcTls: mode.describe('TLS for gRPC, served and dialled. Default: on if there is a certificate.'),
  httpTls: mode.describe('TLS for HTTP. Default: on if there is a certificate.'),
  natsTls: mode.describe('TLS to NATS; mutual shows the certificate. Default: on for a tls:// URL.'),
  natsServerName: text.describe("The name in NATS's certificate. Default: the host dialled."),
});

export type TlsSettings = z.infer<typeof tlsSettings>;
