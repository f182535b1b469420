import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { connect, ErrorCode, Events, type NatsConnection, type NatsError, type TlsOptions } from 'nats';
import type { Logger } from 'pino';
import { messageOf } from '../../core/values/status.ts';
import { isLoopback } from '../runtime/address.ts';
import type { ServiceContext } from '../runtime/service.ts';
import type { Tls } from '../tls/service-tls.ts';
import { closeAbandonedDials } from './abandoned-dials.ts';
import { openBlobStore } from './blob-store.ts';
import { openBucket } from './bucket.ts';
import { expireStuck } from './expiry.ts';
import { openLog } from './log.ts';
import { inboxOf } from './permissions.ts';
import { listUsage, provision } from './provision.ts';
import { reconnectDelay } from './reconnect-delay.ts';
import { request, requestTimeoutMs, type Session, slowDiskTimeoutMs } from './session.ts';
import type { Bus } from './types.ts';

export interface BusOptions {
  /** One server, or several with commas between them. */
  readonly url: string;
  readonly user?: string | undefined;
  readonly password?: string | undefined;
  readonly tls?: Tls | undefined;
  readonly replicas?: number | undefined;
  readonly name?: string | undefined;
  readonly log: Logger;
  /** Ends the wait for a NATS that is not there yet. */
  readonly signal?: AbortSignal | undefined;
}

/** A service's connection: waits for NATS, warns while it is away, and closes at shutdown. */
export async function connectBus(context: ServiceContext): Promise<Bus> {
  const { natsUrl: url, natsUser: user, natsPassword: password, natsReplicas: replicas } = context.settings;
  const { instance: name, log, signal } = context;
  const bus = await openBus({ url, user, password, replicas, name, log, signal, tls: context.tls.nats });
  if (user === undefined && !isLoopback(context.settings.bind)) {
    log.warn('NATS ASKS FOR NO PASSWORD, so anyone who can reach it can reconfigure the plant');
  }
  context.addWarning('nats', () => (bus.connected ? undefined : 'NATS is not connected'));
  context.onStop('nats', () => bus.close());
  return bus;
}

export async function openBus(options: BusOptions): Promise<Bus> {
  const { log } = options;
  const nats = await dial(options);
  closeAbandonedDials(nats);
  const listeners = new Set<(connected: boolean) => void>();
  const closer = new AbortController();
  setMaxListeners(0, closer.signal);
  let connected = true;

  function setConnected(now: boolean): void {
    if (connected === now) return;
    connected = now;
    for (const listener of [...listeners]) listener(now);
  }

  (async (): Promise<void> => {
    for await (const { type, data, permissionContext } of nats.status()) {
      if (closer.signal.aborted) return;
      if (type === Events.Disconnect && connected) log.warn('lost the connection to NATS');
      if (type === Events.Reconnect) log.info('connected to NATS again');
      if (type === Events.Error) log.error({ ...permissionContext }, `NATS reports ${String(data)}`);
      if (type === Events.Disconnect || type === Events.Reconnect) setConnected(type === Events.Reconnect);
    }
  })();

  const jetStream = { timeout: requestTimeoutMs, checkAPI: false };
  const session: Session = {
    js: nats.jetstream(jetStream),
    patientJs: nats.jetstream({ ...jetStream, timeout: slowDiskTimeoutMs }),
    manager: await nats.jetstreamManager(jetStream),
    replicas: options.replicas ?? 1,
    log,
    signal: closer.signal,
    pending: new Set(),
    isConnected: () => connected,
    onConnectionChange(listener) {
      listeners.add(listener);
      return () => listeners.delete(listener);
    },
  };

  return {
    get connected() {
      return connected;
    },
    get maxPayload() {
      return nats.info?.max_payload ?? 2 ** 20;
    },
    onConnectionChange: session.onConnectionChange,
    publish(subject, payload) {
      if (connected) nats.publish(subject, payload);
    },
    subscribe(subject, receive) {
      const subscription = nats.subscribe(subject, {
        callback(error, message) {
          try {
            if (error) throw error;
            receive(message.data);
          } catch (failure) {
            log.error({ subject }, `cannot use a message: ${messageOf(failure)}`);
          }
        },
      });
      return () => subscription.unsubscribe();
    },
    flush: () => request(session, 'flush', () => nats.flush()),
    bucket: (spec) => openBucket(session, spec),
    blobs: (name) => openBlobStore(session, name),
    log: (spec) => openLog(session, spec),
    provision: (layout, how) => request(session, 'create the stores', () => provision(session, layout, how)),
    usage: () => request(session, 'list the stores', () => listUsage(session)),
    expireStuck: (spec) => expireStuck(session, spec),
    async close() {
      if (closer.signal.aborted) return;
      closer.abort();
      if (connected) {
        // A service that stops may have audit records on their way to disk.
        const settled = Promise.allSettled([nats.flush(), ...session.pending]);
        await Promise.race([settled, sleep(1000, undefined, { ref: false })]);
      }
      setConnected(false);
      await nats.close();
    },
  };
}

/** The library reads this object at each reconnect, so a rotation is written into it. */
function tlsOptions({ certificates, mutual, serverName }: Tls, url: string): TlsOptions {
  // The library names no host to TLS when it dials an IP address, and the certificate would be checked for localhost.
  const host = /^(?:\w+:\/\/)?\[?([^,]*?)\]?(?::\d+)?\s*(?:,|$)/.exec(url.trim())?.[1];
  const options: TlsOptions = Object.assign({}, { host }, serverName && { servername: serverName }, pem());
  function pem(): TlsOptions {
    const { ca, cert, key } = certificates.current;
    return { ca: ca?.toString(), ...(mutual && { cert: cert?.toString(), key: key?.toString() }) };
  }
  certificates.onChange(() => Object.assign(options, pem()));
  return options;
}

async function dial({ url, user, password, name, log, signal, tls }: BusOptions): Promise<NatsConnection> {
  const secured = tls && { tls: tlsOptions(tls, url) };
  let nats: NatsConnection | undefined;
  for (let attempt = 1; ; attempt++) {
    try {
      nats = await connect({
        servers: url.split(',').map((server) => server.trim()),
        user,
        pass: password,
        ...secured,
        name,
        // A role may listen to its own inboxes only.
        inboxPrefix: inboxOf(user ?? 'anonymous'),
        timeout: 2000,
        maxReconnectAttempts: -1,
        reconnectDelayHandler: () => reconnectDelay(nats),
        ignoreAuthErrorAbort: true,
        // A frozen server keeps its sockets open.
        pingInterval: 1000,
        maxPingOut: 3,
        noAsyncTraces: true,
      });
      return nats;
    } catch (error) {
      if ((error as NatsError).code === ErrorCode.AuthorizationViolation) {
        throw new Error(`NATS at ${url} refuses the user or password`, { cause: error });
      }
      if ((error as NatsError).code === ErrorCode.ServerOptionNotAvailable) {
        throw new Error(`NATS at ${url} does not offer TLS`, { cause: error });
      }
      if (attempt === 20) log.warn(`waiting for NATS at ${url}: ${messageOf(error)}`);
      await sleep(Math.min(50 * attempt, 500), undefined, { signal });
    }
  }
}
