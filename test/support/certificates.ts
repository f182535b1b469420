import 'reflect-metadata';
import { createPublicKey, generateKeyPairSync, X509Certificate } from 'node:crypto';
import * as x509 from '@peculiar/x509';
import { thumbprintOf } from '../../libs/security/opcua-certificates/read.ts';

const dayMs = 86_400_000;
const { digitalSignature, nonRepudiation, keyEncipherment, dataEncipherment, keyCertSign } = x509.KeyUsageFlags;
const keys = new Map();

/**
 * An OPC UA certificate with the application URI `urn:test:NAME`. Making an RSA key is slow, so those of one
 * `keyName` and size share theirs. `days` is the span of its validity, counted from now.
 */
export async function makeCertificate(name, options = {}) {
  const { hash = 'SHA-256', bits = 2048, days = [-1, 30], ca = false, issuer, padding = 'RSASSA-PKCS1-v1_5' } = options;
  const { keyName = ca ? name : 'shared', uri = `urn:test:${name}`, subject = [{ CN: [name] }] } = options;
  const { usages = digitalSignature | nonRepudiation | keyEncipherment | dataEncipherment | keyCertSign } = options;
  const { serialNumber, now = Date.now() } = options;
  const id = `${keyName} ${bits}`;
  if (!keys.has(id)) keys.set(id, generateKeyPairSync('rsa', { modulusLength: bits }).privateKey);
  const key = keys.get(id);
  const algorithm = { name: padding, hash, saltLength: 20 };
  const made = await x509.X509CertificateGenerator.create({
    serialNumber,
    subject,
    issuer: issuer?.subject ?? subject,
    notBefore: new Date(now + days[0] * dayMs),
    notAfter: new Date(now + days[1] * dayMs),
    signingAlgorithm: algorithm,
    publicKey: createPublicKey(key).export({ type: 'spki', format: 'der' }),
    signingKey: (issuer?.key ?? key).toCryptoKey(algorithm, false, ['sign']),
    extensions: [
      new x509.BasicConstraintsExtension(ca, undefined, true),
      new x509.KeyUsagesExtension(usages, true),
      new x509.SubjectAlternativeNameExtension([
        ...(uri ? [{ type: 'url', value: uri }] : []),
        { type: 'dns', value: 'localhost' },
      ]),
    ],
  });
  const parsed = new X509Certificate(Buffer.from(made.rawData));
  const privateKey = key.export({ type: 'pkcs8', format: 'pem' });
  const [certificate, pem, thumbprint] = [parsed.raw, parsed.toString(), thumbprintOf(parsed)];
  return { name, subject, uri, parsed, certificate, pem, thumbprint, key, privateKey };
}
