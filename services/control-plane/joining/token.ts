import { createHash } from 'node:crypto';
import { centreAddressField, siteNameField } from '../../../libs/data/management/centre.ts';
import { ManagementError } from '../../../libs/data/management/error.ts';

const prefix = 'tbj1_';
const beginnings = /(?<![\w-])tbj1_/g;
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

/** No refusal quotes the token. */
export function readToken(given: string): JoinToken {
  const token = findToken(given);
  if (token !== undefined) return token;
  throw new ManagementError('BAD_REQUEST', whyNot(given));
}

/** The same for a token however it was copied. */
export function hashOfToken(given: string): string {
  const token = findToken(given);
  return sha256(token ? writeToken(token) : given.replace(/\s/g, ''));
}

/** People copy the words around it too, and mail programs break and quote long lines. Its check tells where it ends. */
function findToken(given: string): JoinToken | undefined {
  if (given.match(beginnings)?.length !== 1) return undefined;
  let text = '';
  for (const [word] of given.slice(given.search(beginnings) + prefix.length).matchAll(/[\w-]+/g)) {
    text += word;
    const token = parse(text);
    if (token !== undefined) return token;
  }
  return undefined;
}

function parse(text: string): JoinToken | undefined {
  const body = Buffer.from(text, 'base64url').subarray(0, -checkBytes);
  const words = body.subarray(pinBytes + secretBytes).toString();
  const [site = '', address = ''] = words.split(' ');
  const pin = body.toString('hex', 0, pinBytes);
  const token = { site, address, pin, secret: body.toString('hex', pinBytes, pinBytes + secretBytes) };
  const fits = siteNameField.safeParse(site).success && centreAddressField.safeParse(address).success;
  return fits && writeToken(token) === prefix + text ? token : undefined;
}

function whyNot(text: string): string {
  const count = text.match(beginnings)?.length ?? 0;
  if (count > 1) return `the token is invalid: this holds ${count} tokens. Give only the one for this plant`;
  if (count === 1) return 'the token is invalid: it was cut short or changed. Copy all of it again';
  if (/tbj\d+_/.test(text)) return 'the token is of a later release of Tagbridge: upgrade this plant';
  return `the token is invalid: a join token begins with ${prefix}, and "tagbridge sites add" at the centre gives one`;
}
