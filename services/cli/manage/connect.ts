import { readFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { messageOf } from '../../../libs/core/values/status.ts';
import {
  createManagementClient,
  type ManagementClient,
  type ManagementClientOptions,
} from '../../../libs/data/management/client.ts';
import { loadTls } from '../../../libs/platform/tls/files.ts';
import { askPasswords } from '../access/password.ts';
import { UsageError } from '../errors.ts';
import type { GatewayOptions } from './options.ts';

/** The key in a data folder goes only to the URL that is stored beside it. */
export async function connect(options: GatewayOptions): Promise<ManagementClient> {
  const { url, data, site, username, password } = options;
  const apiKey = process.env.TAGBRIDGE_API_KEY || undefined;
  const typed = username && !password && process.stdin.isTTY ? await askPasswords(`Password for ${username}: `) : [];
  const login = username ? { username, password: password || typed[0] } : undefined;
  if (login && !login.password) throw new UsageError('--username needs --password, or TAGBRIDGE_PASSWORD');
  if (!url) {
    const context = await readContext(data);
    return createManagementClient({ ...context, apiKey: apiKey ?? context.apiKey, site, ...login });
  }
  const parsed = URL.parse(url);
  if (!parsed || !/^https?:$/.test(parsed.protocol) || parsed.username || parsed.password) {
    throw new UsageError('--url must look like http://gateway.example:8080');
  }
  if (!login && !apiKey) throw new UsageError('--url needs TAGBRIDGE_API_KEY, or --username and --password');
  const tls = { ca: options.tlsCa || undefined, cert: options.tlsCert || undefined, key: options.tlsKey || undefined };
  if (parsed.protocol === 'http:' && (tls.ca ?? tls.cert ?? tls.key)) {
    throw new UsageError('--tls-ca, --tls-cert and --tls-key need a --url that starts with https://');
  }
  loadTls(tls);
  return createManagementClient({ url, apiKey, tls, site, ...login });
}

/** For a command line that sends one management command. */
export async function send<Result>(options: GatewayOptions, command: string, payload?: object): Promise<Result> {
  return (await connect(options)).send<Result>(command, payload);
}

async function readContext(folder: string): Promise<ManagementClientOptions> {
  const path = resolve(folder, 'context.json');
  try {
    const { url, apiKey, tls } = JSON.parse(await readFile(path, 'utf8'));
    if (typeof url !== 'string' || typeof apiKey !== 'string') throw new Error('it lacks "url" or "apiKey"');
    return { url, apiKey, tls };
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException).code === 'ENOENT') {
      const mend = 'start one with "tagbridge up", or name it with --data or --url';
      throw new Error(`no gateway has run in ${resolve(folder)}: ${mend}`, { cause });
    }
    // A parser's message may quote the key.
    const why = cause instanceof SyntaxError ? 'it is not JSON' : messageOf(cause);
    throw new Error(`cannot use ${path}: ${why}`);
  }
}
