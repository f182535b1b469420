import { randomBytes } from 'node:crypto';
import { status } from '../../platform/grpc/index.ts';
import { CallError } from './call-error.ts';
import type { Caller } from './caller.ts';
import type { ScadaSettings } from './settings.ts';

export const unknownSession = 'invalid session: it has ended, or belongs to another key or server; call Connect';

const maxClientIdLength = 1024;
const modestTags = 100;

/** Told that the session is over: with the error for its streams, or with none after the client's own Disconnect. */
type OnEnd = (error: CallError | undefined) => void;

export class Session {
  readonly id = randomBytes(16).toString('hex');
  readonly connectedAt = Date.now();
  readonly clientId: string;
  readonly owner: Caller;
  /** In its streams, and in calls whose answers have not left. */
  openTags = 0;
  readonly #holders = new Set<OnEnd>();
  readonly #idleTimer: NodeJS.Timeout;
  #ended = false;

  constructor(clientId: string, owner: Caller, idleMs: number, onIdle: () => void) {
    this.clientId = clientId;
    this.owner = owner;
    this.#idleTimer = setTimeout(() => this.#holders.size === 0 && onIdle(), idleMs).unref();
  }

  get ended(): boolean {
    return this.#ended;
  }

  touch(): void {
    if (!this.#ended) this.#idleTimer.refresh();
  }

  /** Keeps the session from idling until the returned function is called. */
  hold(onEnd: OnEnd): () => void {
    this.#holders.add(onEnd);
    return () => {
      this.#holders.delete(onEnd);
      this.touch();
    };
  }

  end(error: CallError | undefined): void {
    this.#ended = true;
    clearTimeout(this.#idleTimer);
    for (const onEnd of this.#holders) onEnd(error);
  }
}

export class Sessions {
  readonly #open = new Map<string, Session>();
  readonly #settings: ScadaSettings;
  readonly #openTagsByKey = new Map<string, number>();
  #openTags = 0;
  #stopping: CallError | undefined;

  constructor(settings: ScadaSettings) {
    this.#settings = settings;
  }

  get size(): number {
    return this.#open.size;
  }

  open(clientId: string, owner: Caller): Session {
    const { scadaMaxSessions, scadaSessionIdleMs } = this.#settings;
    if (this.#stopping) throw this.#stopping;
    if (clientId.length > maxClientIdLength) {
      throw new CallError(status.INVALID_ARGUMENT, `client_id is longer than ${maxClientIdLength} characters`);
    }
    if (this.#open.size >= scadaMaxSessions) {
      throw new CallError(status.RESOURCE_EXHAUSTED, `all ${scadaMaxSessions} sessions are in use (scadaMaxSessions)`);
    }
    const session: Session = new Session(clientId, owner, scadaSessionIdleMs, () => this.end(session));
    this.#open.set(session.id, session);
    return session;
  }

  /** Counts as activity. Another key's session looks the same as none. */
  find(id: string, caller: Caller): Session | undefined {
    if (this.#stopping) throw this.#stopping;
    const session = this.#open.get(id);
    if (session?.owner.principal.name !== caller.principal.name) return undefined;
    session.touch();
    return session;
  }

  /** Counts a call's tags against the session and its key until the returned function is called. */
  reserve(session: Session, tags: number): () => void {
    const key = session.owner.principal.name;
    const ofKey = (): number => this.#openTagsByKey.get(key) ?? 0;
    const check = (whose: string, open: number, setting: 'scadaMaxKeyTags' | 'scadaMaxOpenTags'): void => {
      const most = this.#settings[setting];
      if (open + tags <= most) return;
      const message = `${whose} may have ${most} tags in streams and unanswered calls (${setting})`;
      throw new CallError(status.RESOURCE_EXHAUSTED, message);
    };
    // A session that holds little may still make a small call, however much others have taken, under its key or not.
    if (session.openTags + tags > modestTags) {
      check('the sessions of one key', ofKey(), 'scadaMaxKeyTags');
      check('all sessions', this.#openTags, 'scadaMaxOpenTags');
    }
    const add = (count: number): void => {
      session.openTags += count;
      this.#openTags += count;
      this.#openTagsByKey.set(key, ofKey() + count);
      if (ofKey() === 0) this.#openTagsByKey.delete(key);
    };
    add(tags);
    return () => add(-tags);
  }

  end(session: Session, error?: CallError): void {
    this.#open.delete(session.id);
    session.end(error);
  }

  endRevoked(): void {
    const error = new CallError(status.UNAUTHENTICATED, 'the API key was revoked');
    for (const session of this.#open.values()) if (!session.owner.stillAllowed()) this.end(session, error);
  }

  stop(): void {
    this.#stopping = new CallError(status.UNAVAILABLE, 'the server is stopping');
    for (const session of this.#open.values()) this.end(session, this.#stopping);
  }
}
