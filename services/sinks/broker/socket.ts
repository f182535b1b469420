// The TCP or TLS connection to a broker. It is opened here, so that no login goes to a broker that is not trusted.
import { once } from 'node:events';
import { connect, isIP, type Socket } from 'node:net';
import { connect as connectTls, createSecureContext, type SecureContext, TLSSocket } from 'node:tls';
import { messageOf } from '../../../libs/core/values/status.ts';
import { optionalSecret } from '../../../libs/plant/schema/secret.ts';
import { distrust } from '../../../libs/platform/tls/pin.ts';
import { addressOf, type BrokerSettings, isSecure } from './keys.ts';

export function readKey(
  settings: BrokerSettings,
  key: 'password' | 'ca' | 'certificate' | 'privateKey',
): Promise<string | undefined> {
  return optionalSecret(settings[key]).catch((cause: unknown) => {
    throw new Error(`${key}: ${messageOf(cause)}`, { cause });
  });
}

async function secureContextOf(settings: BrokerSettings): Promise<SecureContext> {
  const [ca, cert, key] = await Promise.all(
    (['ca', 'certificate', 'privateKey'] as const).map((name) => readKey(settings, name)),
  );
  if (ca !== undefined && !ca.includes('CERTIFICATE-----')) throw new Error('ca holds no certificate in PEM');
  try {
    return createSecureContext({ ca, cert, key });
  } catch (cause) {
    const problem = 'certificate and privateKey must be a pair, in PEM and not encrypted';
    throw new Error(`${problem} (${explain(cause)})`, { cause });
  }
}

/** A socket's error in plain words. */
export function explain(error: unknown): string {
  if (error instanceof AggregateError) return explain(error.errors[0]);
  const { code = '', reason } = error as { code?: unknown; reason?: string };
  const name = String(code);
  if (name === 'ECONNREFUSED') return 'nothing listens there (ECONNREFUSED)';
  if (name === 'ENOTFOUND' || name === 'EAI_AGAIN') return `the host name is not known (${name})`;
  if (name.endsWith('CERTIFICATE_REQUIRED'))
    return 'the broker wants a client certificate: give certificate and privateKey';
  if (/ALERT_.*(CERTIFICATE|UNKNOWN_CA|DECRYPT)/.test(name))
    return `the broker refused the client certificate (${reason})`;
  if (/WRONG_VERSION_NUMBER|PACKET_LENGTH_TOO_LONG/.test(name)) return 'that port does not speak TLS';
  return reason ?? messageOf(error);
}

export async function openSocket(url: string, settings: BrokerSettings, signal: AbortSignal): Promise<Socket> {
  const { host, port } = addressOf(url);
  const secureContext = isSecure(url) ? await secureContextOf(settings) : undefined;
  signal.throwIfAborted();
  const servername = isIP(host) ? undefined : host;
  const socket = secureContext
    ? connectTls({ host, port, servername, secureContext, rejectUnauthorized: false })
    : connect({ host, port });
  // Whoever uses the socket hears of its errors too.
  socket.setNoDelay(true).on('error', () => {});
  try {
    await once(socket, secureContext ? 'secureConnect' : 'connect', { signal });
    const doubt = socket instanceof TLSSocket ? distrust(socket, settings.trust) : undefined;
    if (doubt) throw doubt;
    return socket;
  } catch (cause) {
    socket.destroy();
    throw signal.aborted ? signal.reason : new Error(explain(cause), { cause });
  }
}
