import type { Socket } from 'node:net';
import { createServer, type SecureContextOptions, type Server, type TLSSocket } from 'node:tls';
import { listen } from '../../../../libs/platform/runtime/address.ts';
import { joinProtocol, patienceMs } from '../../joining/protocol.ts';

/** Past this the oldest is closed, so that idle strangers cannot keep a site out. */
const mostStrangers = 1024;

export interface Visitor {
  readonly socket: TLSSocket;
  /** The TCP connection under it, which counts the bytes as the network does. */
  readonly tcp: Socket;
  /** Lets it stay. Until then its time is limited. */
  admit(): void;
}

/** The one TLS port of a centre. It asks for a certificate, and leaves the verdict to `onVisitor`. */
export class Port {
  readonly #server: Server;
  /** By both ends' addresses, the oldest first. */
  readonly #strangers = new Map<string, { readonly tcp: Socket; forget(): void }>();

  constructor(secure: SecureContextOptions, onVisitor: (visitor: Visitor) => void) {
    const asking = { requestCert: true, rejectUnauthorized: false, ALPNProtocols: [joinProtocol], noDelay: true };
    this.#server = createServer({ ...secure, ...asking });
    this.#server.on('connection', (tcp: Socket) => this.#greet(tcp));
    this.#server.on('secureConnection', (socket) => {
      socket.on('error', () => socket.destroy());
      const stranger = this.#strangers.get(keyOf(socket));
      if (stranger === undefined) socket.destroy();
      else onVisitor({ socket, tcp: stranger.tcp, admit: stranger.forget });
    });
  }

  /** Resolves to the port taken. */
  async listen(host: string, port: number): Promise<number> {
    const taken = await listen(this.#server, host, port);
    // A failure to accept one connection, as for want of file handles, leaves it listening.
    this.#server.on('error', () => {});
    return taken;
  }

  /** For later connections. */
  use(secure: SecureContextOptions): void {
    this.#server.setSecureContext(secure);
  }

  close(): void {
    this.#server.close();
    for (const { tcp } of this.#strangers.values()) tcp.destroy();
  }

  #greet(tcp: Socket): void {
    const key = keyOf(tcp);
    const timer = setTimeout(() => tcp.destroy(), 2 * patienceMs);
    const forget = (): void => {
      clearTimeout(timer);
      if (this.#strangers.get(key)?.tcp === tcp) this.#strangers.delete(key);
    };
    this.#strangers.set(key, { tcp, forget });
    tcp.once('close', forget);
    if (this.#strangers.size <= mostStrangers) return;
    const [oldest] = this.#strangers.values();
    oldest?.forget();
    oldest?.tcp.destroy();
  }
}

const keyOf = ({ localAddress, remoteAddress, remotePort }: Socket): string =>
  `${localAddress} ${remoteAddress} ${remotePort}`;
