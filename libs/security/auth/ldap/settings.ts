import { X509Certificate } from 'node:crypto';
import { z } from 'zod';
import { secretSchema } from '../../../plant/schema/secret.ts';
import { parseDn } from './dn.ts';

/** The one record of the bucket `directory`. */
export const directoryKey = 'ldap';

const attribute = z.string().regex(/^[a-z][a-z\d-]{0,63}$/i, 'must name an attribute, such as uid');
const dn = z
  .string()
  .max(1024)
  .refine((text) => parseDn(text) !== undefined, 'must be a DN, such as dc=example,dc=com');
const url = z
  .string()
  .max(300)
  .refine(
    (text) => /^ldaps?:\/\/[^/@?#\s]+\/?$/.test(text) && URL.canParse(text),
    'must look like ldaps://dc1.example.com or ldap://dc1.example.com:389',
  );

export const directorySettings = z.strictObject({
  urls: z.array(url).min(1).max(8).describe('The servers, tried in order. `ldap://` means StartTLS.'),
  allowPlainText: z.boolean().default(false).describe('Leave out StartTLS on `ldap://`: passwords travel readable.'),
  ca: z
    .string()
    .max(200_000)
    .refine(isCertificates, 'must be certificates in PEM form, and no private key')
    .optional()
    .describe("The certificates that sign the servers', as PEM. Default: the authorities that Node trusts."),
  bindDn: z.string().min(1).max(1024).describe('The service account that searches for users.'),
  bindPassword: z
    .union([secretSchema], { error: 'a password is never stored: use { env: NAME } or { file: PATH }' })
    .describe('Where its password is: `{ env: NAME }` or `{ file: PATH }`.'),
  userBase: dn.describe('Where users are searched for.'),
  userAttribute: attribute.default('uid').describe('What users log in with, such as `sAMAccountName`.'),
  userFilter: z.string().min(1).max(2000).optional().describe('An LDAP filter that a user must also match.'),
  groupBase: dn.optional().describe('Where to search for groups by `member`, on a server without `memberOf`.'),
  nestedGroups: z.boolean().default(false).describe('Count the groups of groups too.'),
  timeoutMs: z.number().int().min(100).max(60_000).default(5000).describe('How long each server gets for a login.'),
  recheckMs: z
    .number()
    .int()
    .min(1000)
    .default(60_000)
    .describe("How often an open session's user and groups are looked up again."),
});

export type DirectorySettings = z.infer<typeof directorySettings>;

function isCertificates(pem: string): boolean {
  try {
    return !pem.includes('PRIVATE KEY') && new X509Certificate(pem).raw.length > 0;
  } catch {
    return false;
  }
}
