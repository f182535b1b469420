// node-opcua reads a socket whatever waits on it: answers that the client does not read, or requests not yet begun.
import type { Socket } from 'node:net';
import { type OPCUAServer, OPCUAServerEndPoint } from 'node-opcua';
import { boundRequests } from './bounded-requests.ts';
import { expectInternals } from './check.ts';

interface EndpointInternals {
  _on_client_connection(socket: Socket): void;
}

expectInternals('connections', OPCUAServerEndPoint.prototype, {
  _setup_server: ['method/0', 'this._on_client_connection.bind(this)'],
  _on_client_connection: ['method/1'],
});

/** With this much waiting, nothing more is read from the client. */
const pauseAtBytes = 16 * 2 ** 20;

/** What a decoded request takes in memory, roughly. */
const decodedBytes = (encoded: number): number => 1024 + 8 * encoded;

export class Connection {
  readonly socket: Socket;
  #requestBytes = 0;

  constructor(socket: Socket) {
    this.socket = socket;
    socket.on('drain', () => this.add(0));
  }

  get bytes(): number {
    // One large request that waits its turn is no fault.
    return this.socket.destroyed ? 0 : this.socket.writableLength + Math.min(this.#requestBytes, pauseAtBytes);
  }

  add(requestBytes: number): void {
    this.#requestBytes += requestBytes;
    if (this.#requestBytes + this.socket.writableLength >= pauseAtBytes) this.socket.pause();
    else if (this.socket.isPaused()) this.socket.resume();
  }
}

/** The server's open connections from now on, with their requests bounded. Call it once in a process, before `initialize`. */
export function watchConnections(server: OPCUAServer, mostItems: number): ReadonlySet<Connection> {
  const open = new Set<Connection>();
  const begin = new WeakMap<object, () => void>();
  /** A request is decoded while its last bytes are handled. */
  let receiving: Connection | undefined;

  const endpoints = OPCUAServerEndPoint.prototype as unknown as EndpointInternals;
  const accept = endpoints._on_client_connection;
  endpoints._on_client_connection = function acceptWatched(socket): void {
    const connection = new Connection(socket);
    open.add(connection);
    socket.once('close', () => open.delete(connection));
    socket.prependListener('data', () => {
      receiving = connection;
    });
    accept.call(this, socket);
  };
  boundRequests(mostItems, (request, encoded) => {
    const [connection, bytes] = [receiving, decodedBytes(encoded)];
    connection?.add(bytes);
    begin.set(request, () => connection?.add(-bytes));
  });
  server.on('request', (request) => begin.get(request)?.());
  return open;
}
