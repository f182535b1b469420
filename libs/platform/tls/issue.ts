// Makes certificates for P-256 keys. Keys and certificates are PEM.
// The certificate library needs this loaded first.
import 'reflect-metadata';
import { createPrivateKey, createPublicKey } from 'node:crypto';
import { isIP } from 'node:net';
import * as x509 from '@peculiar/x509';
import { lasting, type Validity } from './lasting.ts';

const algorithm = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };
const usages = { server: x509.ExtendedKeyUsage.serverAuth, client: x509.ExtendedKeyUsage.clientAuth };

export interface Subject {
  readonly name: string;
  readonly publicKey: string;
  readonly uses: readonly (keyof typeof usages)[];
  readonly hosts?: readonly string[];
  readonly uri?: string;
}

export interface Issuer {
  readonly cert: string;
  readonly key: string;
}

/** A CA's own certificate. */
export function issueAuthority(name: string, key: string): Promise<string> {
  return sign(name, key, lasting, { key }, [
    new x509.BasicConstraintsExtension(true, 0, true),
    new x509.KeyUsagesExtension(x509.KeyUsageFlags.keyCertSign | x509.KeyUsageFlags.cRLSign, true),
  ]);
}

export function issueCertificate(subject: Subject, validity: Validity, by: Issuer): Promise<string> {
  const { name, publicKey, uses, hosts = [], uri } = subject;
  const names: x509.JsonGeneralName[] = hosts.map((value) => ({ type: isIP(value) ? 'ip' : 'dns', value }));
  if (uri !== undefined) names.push({ type: 'url', value: uri });
  return sign(name, publicKey, validity, by, [
    new x509.BasicConstraintsExtension(false, undefined, true),
    new x509.KeyUsagesExtension(x509.KeyUsageFlags.digitalSignature, true),
    new x509.ExtendedKeyUsageExtension(uses.map((use) => usages[use])),
    new x509.SubjectAlternativeNameExtension(names),
  ]);
}

/** Without the issuer's certificate, it signs itself. */
async function sign(
  name: string,
  key: string,
  validity: Validity,
  by: { readonly key: string; readonly cert?: string },
  extensions: x509.Extension[],
): Promise<string> {
  const publicKey = createPublicKey(key).toCryptoKey(algorithm, true, ['verify']);
  const issuer = by.cert === undefined ? undefined : new x509.X509Certificate(by.cert);
  const certificate = await x509.X509CertificateGenerator.create({
    subject: `CN=${name}`,
    issuer: issuer?.subject ?? `CN=${name}`,
    ...validity,
    signingAlgorithm: algorithm,
    publicKey,
    signingKey: createPrivateKey(by.key).toCryptoKey(algorithm, false, ['sign']),
    extensions: [
      ...extensions,
      await x509.SubjectKeyIdentifierExtension.create(publicKey),
      await x509.AuthorityKeyIdentifierExtension.create(issuer?.publicKey ?? publicKey),
    ],
  });
  return `${certificate.toString('pem')}\n`;
}
