import { X509Certificate } from 'node:crypto';
import { isIP } from 'node:net';
import { hostname } from 'node:os';
import { resolve } from 'node:path';
import { isWildcard } from '../../../libs/platform/runtime/address.ts';
import { loadTls, type TlsClientFiles, type TlsPaths } from '../../../libs/platform/tls/files.ts';
import type { TlsSettings } from '../../../libs/platform/tls/settings.ts';
import { UsageError } from '../errors.ts';
import type { DataFolder } from './data-folder.ts';
import type { UpOptions } from './options.ts';

export interface GatewayTls {
  /** For every child. */
  readonly settings: TlsSettings;
  /** For `up` itself and the commands that read context.json. */
  readonly client: TlsClientFiles;
}

/** Undefined when nothing asks for TLS. */
export async function prepareTls(options: UpOptions, folder: DataFolder): Promise<GatewayTls | undefined> {
  const [cert, key, ca] = [options.tlsCert, options.tlsKey, options.tlsCa].map((path) =>
    path ? resolve(path) : undefined,
  );
  const given = cert ?? key ?? ca;
  // The children would read these, and `up` could not talk to them.
  const inherited = [process.env.TAGBRIDGE_HTTP_TLS, process.env.TAGBRIDGE_GRPC_TLS];
  const mutual = options.mutualTls || inherited.includes('mutual');
  if (!(given || mutual || options.tls || options.tlsName || inherited.includes('on'))) return undefined;
  if (given && !(cert && key)) throw new UsageError('your own certificate needs both --tls-cert and --tls-key');
  if (given && options.tlsName) throw new UsageError('--tls-name is for a generated certificate, not for --tls-cert');
  if (given && mutual && !ca) throw new UsageError('--mutual-tls with your own certificate needs --tls-ca');

  const paths = given ? { cert, key, ca } : await generate(options, folder);
  const serverName = firstName(paths);
  const mode = mutual ? 'mutual' : 'on';
  const files = { tlsCert: paths.cert, tlsKey: paths.key, tlsCa: paths.ca };
  return {
    settings: { ...files, tlsServerName: serverName, grpcTls: mode, httpTls: mode },
    client: mutual ? { ...paths, serverName } : { ca: paths.ca, serverName },
  };
}

async function generate({ bind, tlsName = [] }: UpOptions, folder: DataFolder): Promise<TlsPaths> {
  const odd = tlsName.find((name) => !isIP(name) && !/^[\w-]+(\.[\w-]+)*$/.test(name));
  if (odd !== undefined) throw new UsageError(`--tls-name "${odd}" is neither a host name nor an IP address`);
  const { ensureCertificates } = await import('./generate-tls.ts');
  const names = new Set(['localhost', '127.0.0.1', '::1', hostname(), ...(isWildcard(bind) ? [] : [bind]), ...tlsName]);
  return ensureCertificates(folder.path('tls'), [...names]);
}

/** The children dial one another by address, which a certificate from elsewhere seldom names. */
function firstName(paths: TlsPaths): string | undefined {
  const { subjectAltName = '' } = new X509Certificate(loadTls(paths).cert ?? '');
  return /(?:^|, )DNS:([^,]+)/.exec(subjectAltName)?.[1]?.replace('*', 'tagbridge');
}
