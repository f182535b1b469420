import { type UserIdentityInfo, UserTokenType } from 'node-opcua';
import { readKeyPair } from '../../../libs/security/opcua-certificates/key-pair.ts';
import { UsageError } from '../errors.ts';

export interface LoginOptions {
  readonly username?: string;
  readonly password?: string;
  readonly userCertificate?: string;
  readonly userKey?: string;
}

export async function loginOf(options: LoginOptions): Promise<UserIdentityInfo | undefined> {
  const { username, password, userCertificate, userKey } = options;
  if (userCertificate !== undefined || userKey !== undefined) {
    if (!userCertificate || !userKey || username !== undefined) {
      throw new UsageError('give --user-certificate and --user-key together, and without -U');
    }
    const { chain, key } = await readKeyPair(userCertificate, userKey);
    const privateKey = key.export({ type: 'pkcs8', format: 'pem' }).toString();
    return { type: UserTokenType.Certificate, certificateData: chain[0].raw, privateKey };
  }
  if (username === undefined) {
    if (password !== undefined && password !== process.env.TAGBRIDGE_UA_PASSWORD) throw new UsageError('-P needs -U');
    return undefined;
  }
  if (password === undefined) throw new UsageError('-U needs a password: give -P, or set TAGBRIDGE_UA_PASSWORD');
  return { type: UserTokenType.UserName, userName: username, password };
}
