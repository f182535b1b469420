import { createHash } from 'node:crypto';
import { centreAddressField, siteNameField } from '../../../libs/data/management/centre.ts';
import { ManagementError } from '../../../libs/data/management/error.ts';

const prefix = 'tbj1_';
const pinBytes = 32;
export const secretBytes = 24;
const checkBytes = 4;

export interface JoinToken {
  readonly site: string;
  /** `host:port`. */
  readonly address: string;
  /** The SHA-256 of the centre's CA certificate, in hex. */
  readonly pin: string;
  /** In hex. */
  readonly secret: string;
}

export const sha256 = (data: string | Uint8Array): string => createHash('sha256').update(data).digest('hex');
const checkOf = (body: Uint8Array): Buffer => Buffer.from(sha256(body), 'hex').subarray(0, checkBytes);

export function writeToken({ site, address, pin, secret }: JoinToken): string {
  const body = Buffer.concat([Buffer.from(pin + secret, 'hex'), Buffer.from(`${site} ${address}`)]);
  return prefix + Buffer.concat([body, checkOf(body)]).toString('base64url');
}

/** No refusal quotes the token. White space is left out, since mail programs break long lines. */
export function readToken(given: string): JoinToken {
  const text = given.replace(/\s/g, '');
  if (!text.startsWith(prefix)) {
    const why = /^tbj\d+_/.test(text)
      ? 'the token is of a later release of Tagbridge: upgrade this plant'
      : `the token is invalid: a join token begins with ${prefix}, and "tagbridge sites add" at the centre gives one`;
    throw new ManagementError('BAD_REQUEST', why);
  }
  const bytes = Buffer.from(text.slice(prefix.length), 'base64url');
  const body = bytes.subarray(0, -checkBytes);
  const words = body.subarray(pinBytes + secretBytes).toString();
  const [site = '', address = ''] = words.split(' ');
  const pin = body.toString('hex', 0, pinBytes);
  const token = { site, address, pin, secret: body.toString('hex', pinBytes, pinBytes + secretBytes) };
  const fits = siteNameField.safeParse(site).success && centreAddressField.safeParse(address).success;
  if (fits && writeToken(token) === text) return token;
  throw new ManagementError('BAD_REQUEST', 'the token is invalid: it was cut short or changed. Copy all of it again');
}
