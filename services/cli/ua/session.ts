import { homedir } from 'node:os';
import { join } from 'node:path';
import { type EndpointDescription, SecurityPolicy, UserTokenType } from 'node-opcua';
import { within } from '../../../libs/core/helpers/within.ts';
import { type SecurityProfile, securityProfiles } from '../../../libs/core/model/opcua-security.ts';
import { redirectLibraryLog } from '../../../libs/hosts/opcua/logging.ts';
import { profileOf } from '../../../libs/hosts/opcua/profiles.ts';
import { UsageError } from '../errors.ts';
import { durationFlag } from '../flags.ts';
import { type ClientConnection, listEndpoints, openSession } from './client.ts';
import { checkKnownServer } from './known-servers.ts';
import { type LoginOptions, loginOf } from './login.ts';

type Security = 'none' | 'sign' | 'encrypt';

export interface UaOptions extends LoginOptions {
  readonly url: string;
  readonly security: Security;
  readonly pki?: string;
  readonly trustServer?: boolean;
  readonly timeout: string;
  readonly json?: boolean;
}

export interface Ua extends ClientConnection {
  readonly profile: SecurityProfile;
  readonly offered: readonly SecurityProfile[];
  /** Waits for an answer until `--timeout`, or until the connection is lost. */
  ask<T>(request: Promise<T>): Promise<T>;
}

/** Runs `work` in a session that the flags describe, and closes it. */
export async function withSession<T>(options: UaOptions, work: (ua: Ua) => Promise<T>): Promise<T> {
  redirectLibraryLog((message) => process.env.TAGBRIDGE_DEBUG && process.stderr.write(`${message}\n`));
  const url = checkUrl(options.url);
  const login = await loginOf(options);
  const timeoutMs = durationFlag('--timeout', options.timeout);
  async function timed<R>(call: (signal: AbortSignal) => Promise<R>): Promise<R> {
    const late = new AbortController();
    const timer = setTimeout(() => late.abort(new Error(`${url} did not answer in ${options.timeout}`)), timeoutMs);
    return call(late.signal).finally(() => clearTimeout(timer));
  }

  const endpoints = new Map<SecurityProfile | undefined, EndpointDescription>();
  for (const endpoint of await timed((signal) => listEndpoints(url, signal))) {
    if (!/^https?:|^opc\.(https|wss)/.test(endpoint.endpointUrl ?? '')) {
      endpoints.set(profileOf(endpoint.securityMode, endpoint.securityPolicyUri), endpoint);
    }
  }
  const offered = securityProfiles.filter((profile) => endpoints.has(profile));
  // The list of profiles runs from the weakest to the strongest.
  const profile = offered.findLast((candidate) => securityOf(candidate) === options.security);
  const endpoint = profile && endpoints.get(profile);
  if (!profile || !endpoint) {
    const modes = [...new Set(offered.map((other) => `-S ${securityOf(other)}`))].join(' or ');
    const mend = modes ? `use ${modes}` : 'it offers no current security profile';
    throw new Error(`${url} does not offer -S ${options.security}: ${mend}`);
  }
  const pkiDir = profile === 'None' ? undefined : (options.pki ?? defaultPkiDir());
  if (pkiDir !== undefined) await checkKnownServer(pkiDir, url, endpoint.serverCertificate, options.trustServer);
  else if (options.username !== undefined && sendsPlainPassword(endpoint)) {
    process.stderr.write('tagbridge: this server takes the password unencrypted with -S none\n');
  }

  const library = {
    // The channel is tied to the certificate that has just been checked.
    ...(pkiDir === undefined ? {} : { serverCertificate: endpoint.serverCertificate }),
    defaultTransactionTimeout: 2 * timeoutMs,
  };
  const connection = await timed((signal) => openSession({ url, profile, pkiDir, login, signal, library }));
  const ask: Ua['ask'] = (request) => timed((late) => within(AbortSignal.any([late, connection.ended]), request));
  try {
    return await work({ ...connection, profile, offered, ask });
  } finally {
    await connection.close();
  }
}

function securityOf(profile: SecurityProfile): Security {
  return profile === 'None' ? 'none' : profile.endsWith('-Sign') ? 'sign' : 'encrypt';
}

function checkUrl(text: string): string {
  const url = URL.parse(text);
  if (url?.protocol !== 'opc.tcp:' || url.hostname === '') {
    throw new UsageError(`--url: "${text}" is not an endpoint such as opc.tcp://10.0.0.5:4840`);
  }
  if (url.username || url.password) throw new UsageError('--url: give the user with -U and -P instead');
  if (url.port !== '') return text;
  url.port = '4840';
  return url.href;
}

function sendsPlainPassword({ userIdentityTokens }: EndpointDescription): boolean {
  const policy = userIdentityTokens?.find(({ tokenType }) => tokenType === UserTokenType.UserName);
  return policy !== undefined && (policy.securityPolicyUri || SecurityPolicy.None) === SecurityPolicy.None;
}

function defaultPkiDir(): string {
  return join(process.env.XDG_CONFIG_HOME || join(homedir(), '.config'), 'tagbridge', 'ua');
}
