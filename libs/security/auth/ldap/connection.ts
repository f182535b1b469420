import { connect, isIP, type Socket } from 'node:net';
import { type ConnectionOptions, connect as connectTls, type TLSSocket } from 'node:tls';
import { Client } from 'ldapts';
import type { DirectorySettings } from './settings.ts';

/** Runs `work` on one connection, which is encrypted unless that is waived, and closed afterwards. */
export async function withConnection<T>(
  url: string,
  { ca, allowPlainText, timeoutMs }: DirectorySettings,
  work: (client: Client) => Promise<T>,
): Promise<T> {
  const { protocol, hostname, port: given } = new URL(url);
  const secure = protocol === 'ldaps:';
  const host = hostname.replace(/^\[|\]$/g, '');
  const port = Number(given || (secure ? 636 : 389));
  // Without a host, StartTLS would check the certificate against "localhost".
  const tls: ConnectionOptions = { host, ca, rejectUnauthorized: true, ...(isIP(host) ? {} : { servername: host }) };

  let socket: Socket | undefined;
  // ldapts reconnects by itself and without StartTLS, so the next bind would send its password in the clear.
  const openOnce = (): Socket => {
    if (socket !== undefined) throw new Error('the server closed the connection');
    socket = secure ? connectTls({ ...tls, port }) : connect(port, host);
    return socket;
  };
  const client = new Client({
    url,
    createConnection: openOnce,
    ...(secure ? { createSecureConnection: () => openOnce() as TLSSocket } : {}),
  });

  const late = Promise.withResolvers<never>();
  const timer = setTimeout(() => late.reject(new Error(`no answer within ${timeoutMs} ms`)), timeoutMs);
  const run = async (): Promise<T> => {
    if (!secure && !allowPlainText) {
      await client.startTLS(tls).catch((cause: Error) => {
        throw new Error(`StartTLS failed: ${cause.message}`, { cause });
      });
    }
    return work(client);
  };
  try {
    return await Promise.race([run(), late.promise]);
  } finally {
    clearTimeout(timer);
    client.unbind().catch(() => undefined);
    socket?.destroy();
  }
}
