import { X509Certificate } from 'node:crypto';
import { hostname } from 'node:os';
import { InMemoryCertificateKeyPairProvider } from 'node-opcua';
import { redate } from '../../platform/tls/lasting.ts';
import type { KeyPair } from '../../security/opcua-certificates/key-pair.ts';
import { privateKeyOf, providerOf } from './internals/keys.ts';
// Whatever has a certificate opens secure channels.
import './internals/steady-tokens.ts';

/** As options of a client. */
export interface Application {
  readonly applicationUri: string;
  readonly certificateKeyPairProvider: InMemoryCertificateKeyPairProvider;
}

type Names = Parameters<InMemoryCertificateKeyPairProvider['ensureCertificateExists']>[0];

const made = new Map<string, Promise<Application>>();

/** A new key, and an application certificate that is valid whatever the clock shows. */
export async function createKeyPair(names: Names): Promise<KeyPair> {
  const provider = new InMemoryCertificateKeyPairProvider();
  await provider.ensureCertificateExists(names);
  const key = privateKeyOf(provider);
  return { chain: [await redate(new X509Certificate(provider.getCertificate()), key)], key };
}

/** The application `urn:<name>`, with a certificate that is made once in a process and never stored. */
export function selfSigned(name: string, commonName = name): Promise<Application> {
  const applicationUri = `urn:${name}`;
  const application =
    made.get(name) ??
    createKeyPair({ applicationUri, subject: `/CN=${commonName}`, dns: [hostname()] }).then((pair) => ({
      applicationUri,
      certificateKeyPairProvider: providerOf(pair),
    }));
  made.set(name, application);
  return application;
}
