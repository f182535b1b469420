import { randomBytes } from 'node:crypto';
import type { Logger } from 'pino';
import type { Wire } from '../../../../libs/data/link/types.ts';
import { type Line, openLine } from '../../../../libs/platform/bus/line.ts';
import { OwnServer } from '../../joining/own-server.ts';
import { linkSubjects } from '../../joining/protocol.ts';
import { leafConfig } from './leaf-config.ts';
import type { Enrolment } from './membership.ts';

/** The site's own nats-server, which dials the centre, as a wire that outlasts the server's restarts. */
export class Leaf implements Wire {
  readonly #server: OwnServer;
  readonly #listeners = new Set<(message: Uint8Array) => void>();
  #enrolment: Enrolment;
  #line: Line | undefined;

  /** `onDoubt` is called when the link may have gone down. */
  constructor(enrolment: Enrolment, log: Logger, onDoubt: () => void) {
    this.#enrolment = enrolment;
    const password = randomBytes(24).toString('hex');
    this.#server = new OwnServer({
      name: "the link's nats-server",
      log,
      config: (file) => leafConfig([this.#enrolment], password)(file),
      onLine: (text) => text.includes('Leafnode connection closed') && onDoubt(),
      onStarted: async ({ client: address = '' }) => {
        const line = await openLine({ address, user: enrolment.id, password, log });
        this.#line = line;
        line.subscribe(linkSubjects.down, (message) => {
          for (const receive of this.#listeners) receive(message);
        });
        line.closed.then(() => {
          if (this.#line !== line) return;
          this.#line = undefined;
          // The server may still run: one of the two was frozen for long.
          this.#server.kill();
          onDoubt();
        });
      },
    });
  }

  get problem(): string | undefined {
    return this.#server.problem;
  }

  send(message: Uint8Array): void {
    this.#line?.publish(linkSubjects.up, message);
  }

  listen(receive: (message: Uint8Array) => void): () => void {
    this.#listeners.add(receive);
    return () => this.#listeners.delete(receive);
  }

  /** Whether the centre hears this site. While there is no connection, nothing leaves the machine. */
  async probe(): Promise<boolean> {
    return (await this.#line?.ask(linkSubjects.probe, 30_000))?.[0] === 1;
  }

  /** For the next connection. The present one stays. */
  renew(enrolment: Enrolment): void {
    this.#enrolment = enrolment;
    void this.#server.reload();
  }

  stop(): Promise<void> {
    this.#line?.close();
    this.#line = undefined;
    return this.#server.stop();
  }
}
