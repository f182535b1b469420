import { hostname } from 'node:os';
import { InMemoryCertificateKeyPairProvider } from 'node-opcua';

/** As options of a client. */
export interface Application {
  readonly applicationUri: string;
  readonly certificateKeyPairProvider: InMemoryCertificateKeyPairProvider;
}

const made = new Map<string, Promise<Application>>();

/** The application `urn:<name>`, with a certificate that is made once in a process and never stored. */
export function selfSigned(name: string, commonName = name): Promise<Application> {
  const applicationUri = `urn:${name}`;
  const certificateKeyPairProvider = new InMemoryCertificateKeyPairProvider();
  const application =
    made.get(name) ??
    certificateKeyPairProvider
      .ensureCertificateExists({ applicationUri, subject: `/CN=${commonName}`, dns: [hostname()] })
      .then(() => ({ applicationUri, certificateKeyPairProvider }));
  made.set(name, application);
  return application;
}
