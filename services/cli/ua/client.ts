import {
  type ClientSession,
  type EndpointDescription,
  OPCUAClient,
  type OPCUAClientOptions,
  type UserIdentityInfo,
} from 'node-opcua';
import { within } from '../../../libs/core/helpers/within.ts';
import type { SecurityProfile } from '../../../libs/core/model/opcua-security.ts';
import { securityOf } from '../../../libs/hosts/opcua/profiles.ts';
import { type ClientTrust, certificateOptions } from './client-certificates.ts';
import { explainFailure } from './client-errors.ts';

export interface ClientOptions extends ClientTrust {
  readonly url: string;
  readonly profile: SecurityProfile;
  /** Absent for an anonymous session. */
  readonly login?: UserIdentityInfo | undefined;
  /** Gives up connecting, and rejects with the signal's reason. It has no effect on an open connection. */
  readonly signal?: AbortSignal | undefined;
  /** node-opcua's own options, over those set here. */
  readonly library?: OPCUAClientOptions | undefined;
}

export interface ClientConnection {
  readonly client: OPCUAClient;
  readonly session: ClientSession;
  /** Aborts when the connection is lost or closed. */
  readonly ended: AbortSignal;
  /** Never rejects, and is safe to repeat. */
  close(): Promise<void>;
}

/** How long a server has to confirm the end of a session. */
const closeMs = 2000;

/**
 * One attempt at one session. It never reconnects, because node-opcua would then send pending requests again, writes
 * among them. Rejects with the cause in plain words.
 */
export async function openSession(options: ClientOptions): Promise<ClientConnection> {
  return connect(options, async (client, disconnect) => {
    const end = new AbortController();
    const lost = (): void => end.abort(new Error(`the connection to ${options.url} was lost`));
    client.on('connection_lost', lost).on('close', lost);
    const session = await client.createSession(options.login);
    let closed: Promise<void> | undefined;
    async function close(): Promise<void> {
      const open = !end.signal.aborted;
      end.abort(new Error(`the connection to ${options.url} was closed`));
      if (open) await within(AbortSignal.timeout(closeMs), session.close()).catch(() => {});
      await disconnect();
    }
    return { client, session, ended: end.signal, close: () => (closed ??= close()) };
  });
}

/** What a server offers. Any server tells this over an open channel, without a session. */
export function listEndpoints(url: string, signal?: AbortSignal): Promise<EndpointDescription[]> {
  return connect({ url, profile: 'None', signal }, async (client, disconnect) => {
    const endpoints = await client.getEndpoints();
    await disconnect();
    return endpoints;
  });
}

async function connect<T>(
  options: ClientOptions,
  work: (client: OPCUAClient, disconnect: () => Promise<void>) => Promise<T>,
): Promise<T> {
  const { url, profile, signal } = options;
  const client = OPCUAClient.create({
    ...(await certificateOptions(options)),
    ...securityOf(profile),
    // Behind NAT or a Kubernetes Service, a server's own name for itself is not the one that was dialled.
    endpointMustExist: false,
    connectionStrategy: { maxRetry: 0 },
    keepPendingSessionsOnDisconnect: true,
    requestedSessionTimeout: 60_000,
    ...options.library,
  });
  const disconnect = (): Promise<void> => within(AbortSignal.timeout(closeMs), client.disconnect()).catch(() => {});
  try {
    signal?.throwIfAborted();
    const done = client.connect(url).then(() => work(client, disconnect));
    return await within(signal, done);
  } catch (error) {
    await disconnect();
    throw signal?.aborted ? signal.reason : explainFailure(error, options);
  }
}
