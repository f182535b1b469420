import { X509Certificate } from 'node:crypto';
import { decodeText } from '../../core/text/decode.ts';

const sequenceTag = 0x30;
const pemBlock = /-----BEGIN CERTIFICATE-----([^-]*)(-----END CERTIFICATE-----)?/g;

/** The certificates in PEM text of any Unicode encoding, or in DER one after another, as OPC UA sends a chain. */
export function readCertificates(bytes: Buffer): [X509Certificate, ...X509Certificate[]] {
  let found: X509Certificate[];
  try {
    // A certificate is longer than 127 bytes, so its length has the long form, which no text begins with.
    found = bytes[0] === sequenceTag && (bytes[1] ?? 0) > 0x80 ? splitDer(bytes) : splitPem(decodeText(bytes));
  } catch (cause) {
    throw new Error('the certificate is damaged, or neither PEM nor DER (convert a .pfx or .p7b file first)', {
      cause,
    });
  }
  const [first, ...rest] = found;
  if (first === undefined) throw new Error('there is no certificate in it: give PEM or DER');
  return [first, ...rest];
}

function splitDer(bytes: Buffer): X509Certificate[] {
  const found: X509Certificate[] = [];
  for (let offset = 0; offset < bytes.length; ) {
    const lengthBytes = bytes.readUInt8(offset + 1) - 0x80;
    const end = offset + 2 + lengthBytes + bytes.readUIntBE(offset + 2, lengthBytes);
    found.push(new X509Certificate(bytes.subarray(offset, end)));
    offset = end;
  }
  return found;
}

function splitPem(text: string): X509Certificate[] {
  return [...text.matchAll(pemBlock)].map(([, body = '']) => new X509Certificate(Buffer.from(body, 'base64')));
}

/** SHA-1 in lower-case hex, which is what OPC UA clients display. It names a certificate, and proves nothing. */
export function thumbprintOf(certificate: X509Certificate): string {
  return certificate.fingerprint.replaceAll(':', '').toLowerCase();
}

/** A thumbprint as people copy it, or undefined. Windows puts a direction mark before it. */
export function parseThumbprint(text: string): string | undefined {
  const digits = text.replace(/[\s:\p{Cf}]/gu, '').toLowerCase();
  return /^[0-9a-f]{40}$/.test(digits) ? digits : undefined;
}
