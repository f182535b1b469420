import { type ChannelCredentials, credentials, ServerCredentials } from '@grpc/grpc-js';
import type { Tls } from '../tls/service-tls.ts';

/** Gives each new connection the current certificate. Open ones go on. */
class RotatingCredentials extends ServerCredentials {
  constructor({ certificates, mutual }: Tls) {
    super({ requestCert: mutual, rejectUnauthorized: mutual }, certificates.current);
    certificates.onChange((material) => this.updateSecureContextOptions(material));
  }

  _equals(other: ServerCredentials): boolean {
    return other === this;
  }
}

export function serverCredentials(tls: Tls | undefined): ServerCredentials {
  if (!tls) return ServerCredentials.createInsecure();
  if (tls.certificates.current.cert) return new RotatingCredentials(tls);
  throw new Error('gRPC over TLS needs a certificate and its key: set TAGBRIDGE_TLS_CERT and TAGBRIDGE_TLS_KEY');
}

/** With the certificates of this moment. */
export function channelCredentials(tls: Tls | undefined): ChannelCredentials {
  if (!tls) return credentials.createInsecure();
  const { ca, key, cert } = tls.certificates.current;
  const own = tls.mutual ? [key, cert] : [];
  return credentials.createSsl(ca, own[0], own[1]);
}
