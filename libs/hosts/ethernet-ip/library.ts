// The session layer of st-ethernet-ip, typed, without the parts that cannot be used safely.
import { createRequire } from 'node:module';
import { Socket } from 'node:net';

interface LibrarySession extends Socket {
  readonly session_id: number | null;
  readonly seq_conn: number;
  id_conn: number;
  established_conn: boolean;
  write_cip(message: Buffer, connected: boolean): void;
  _handleDataEvent(message: Buffer): void;
}

interface Library {
  readonly ENIP: new () => LibrarySession;
  readonly encapsulation: { registerSession(): Buffer };
}

const { ENIP, encapsulation }: Library = createRequire(import.meta.url)('st-ethernet-ip/dist/enip/index.js');

export class EnipSocket extends ENIP {
  /**
   * The package's own `connect` takes its port from one process-wide setting and leaves two 10 s timers running, and
   * its data listener takes each TCP segment for a whole message, padded with zeros.
   */
  constructor(host: string, port: number) {
    super();
    this.removeAllListeners('data');
    Reflect.apply(Socket.prototype.connect, this, [{ host, port }]);
    this.setNoDelay(true).setKeepAlive(true, 10_000);
  }

  register(): void {
    this.write(encapsulation.registerSession());
  }

  /** The package's own first waits for a write, which on a dead link never ends. */
  override destroy(error?: Error): this {
    Socket.prototype.destroy.call(this, error);
    return this;
  }
}
