import { silenceMs } from './conversation.ts';
import type { Header } from './packet.ts';
import { PeerClock } from './peer-clock.ts';
import type { Origin } from './relay.ts';
import type { Presence } from './types.ts';

export interface Contact {
  readonly connection: string;
  readonly session: string;
  readonly clock: PeerClock;
  heardAt: number;
  connected: boolean;
}

const sweepMs = 250;

/** Which sites this process hears. `changed` is called when one comes, goes, or has a new connection or session. */
export class Presences {
  readonly #contacts = new Map<string, Contact>();
  readonly #changed: (site: string) => void;
  readonly #sweeping = setInterval(() => this.#sweep(), sweepMs).unref();

  constructor(changed: (site: string) => void) {
    this.#changed = changed;
  }

  /** Undefined unless the site is connected. */
  contact(site: string): Contact | undefined {
    const contact = this.#contacts.get(site);
    return contact?.connected && performance.now() - contact.heardAt < silenceMs ? contact : undefined;
  }

  of(site: string): Presence {
    const { heardAt, session } = this.#contacts.get(site) ?? {};
    return { connected: this.contact(site) !== undefined, heardAt, session };
  }

  hear({ site, connection }: Origin, { kind, session, mine }: Header): void {
    const known = this.#contacts.get(site);
    const isCurrent = known?.connected === true && known.connection === connection;
    if (kind === 'bye') {
      // A dead connection is often found out after the site has made a new one.
      if (isCurrent && (session ?? known.session) === known.session) this.#lose(site, known);
    } else if (session !== undefined) {
      const isSame = isCurrent && known.session === session;
      const contact = isSame ? known : { connection, session, clock: new PeerClock(), heardAt: 0, connected: true };
      contact.heardAt = performance.now();
      contact.clock.heard(mine);
      this.#contacts.set(site, contact);
      if (!isSame) this.#changed(site);
    }
  }

  forget(site: string): void {
    const wasConnected = this.#contacts.get(site)?.connected;
    this.#contacts.delete(site);
    if (wasConnected) this.#changed(site);
  }

  close(): void {
    clearInterval(this.#sweeping);
  }

  #sweep(): void {
    const silentSince = performance.now() - silenceMs;
    for (const [site, contact] of this.#contacts) {
      if (contact.connected && contact.heardAt <= silentSince) this.#lose(site, contact);
    }
  }

  #lose(site: string, contact: Contact): void {
    contact.connected = false;
    this.#changed(site);
  }
}
