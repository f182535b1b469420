// The nats-server that the sites' leaves end in. Each site has an account that imports and exports nothing, and the
// control plane logs in to each account apart. So the site of a message is that of the connection it came by. With
// imports, each reload would make their subscriptions anew, and the server could deliver a message twice meanwhile.
import { createHmac, randomBytes } from 'node:crypto';
import type { Logger } from 'pino';
import { type Line, openLine } from '../../../../libs/platform/bus/line.ts';
import { OwnServer } from '../../joining/own-server.ts';
import { patienceMs, serverBasics } from '../../joining/protocol.ts';
import type { Member } from './credentials.ts';

export class Hub {
  readonly #server: OwnServer;
  readonly #log: Logger;
  readonly #secret = randomBytes(32);
  #current: Promise<void>;
  #watching: Line | undefined;

  constructor(members: () => readonly Member[], log: Logger) {
    this.#log = log;
    this.#server = new OwnServer({
      name: "the sites' hub",
      log,
      config: () => this.#config(members()),
      onStarted: ({ client = '' }) => this.#watch(client),
    });
    this.#current = this.#server.reload();
  }

  get problem(): string | undefined {
    return this.#server.problem;
  }

  membersChanged(): void {
    this.#current = this.#server.reload();
  }

  /** The control plane's connection to a member's account, and the address for that member's leaf. */
  async enter({ id }: Member): Promise<{ line: Line; leafAddress: string }> {
    await this.#current;
    const { client: address, leafnode: leafAddress } = this.#server.endpoints ?? {};
    if (!address || !leafAddress) throw new Error('the hub is not running');
    const line = await openLine({ address, user: `centre-${id}`, password: this.#passwordIn(id), log: this.#log });
    return { line, leafAddress };
  }

  stop(): Promise<void> {
    this.#watching?.close();
    return this.#server.stop();
  }

  /** A hub that hangs would shut every site out for good. The pings of a line of its own find that. */
  async #watch(address: string): Promise<void> {
    const { endpoints } = this.#server;
    const line = await openLine({ address, user: 'nobody', password: this.#passwordIn('nobody'), log: this.#log });
    this.#watching = line;
    line.closed.then(() => this.#server.endpoints === endpoints && this.#server.kill());
  }

  #passwordIn(account: string): string {
    return createHmac('sha256', this.#secret).update(account).digest('hex');
  }

  #config(members: readonly Member[]): string {
    const user = (name: string, password: string, type: string): string =>
      `{ user: "${name}", password: "${password}", allowed_connection_types: ["${type}"] }`;
    const account = (id: string, users: string[]): string =>
      `  "${id}": { users: [${users.join(', ')}], limits: { max_subscriptions: 64 } }`;
    return [
      ...serverBasics,
      `authorization { timeout: ${patienceMs / 1000} }`,
      'leafnodes {',
      '  listen: "127.0.0.1:-1"',
      '  no_advertise: true',
      '  compression: off',
      `  authorization { timeout: ${patienceMs / 1000} }`,
      '}',
      'accounts {',
      // A server without any user would let everybody in.
      account('nobody', [user('nobody', this.#passwordIn('nobody'), 'STANDARD')]),
      ...members.map(({ id, password }) =>
        account(id, [user(id, password, 'LEAFNODE'), user(`centre-${id}`, this.#passwordIn(id), 'STANDARD')]),
      ),
      '}\n',
    ].join('\n');
  }
}
