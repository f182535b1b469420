import { isDeepStrictEqual } from 'node:util';
import type { ISessionContext, OPCUAServer, ServerSession } from 'node-opcua';
import type { Logger } from 'pino';
import type { OpcUaConfig } from '../../../libs/core/model/opcua-security.ts';
import type { ServiceContext } from '../../../libs/platform/runtime/service.ts';
import { anonymousPrincipal, type Principal } from '../../../libs/security/auth/principal.ts';
import type { Admissions } from './admissions.ts';
import { allowsEndpoint, applyEndpoints } from './endpoints.ts';
import { findOpenings } from './open-settings.ts';
import type { TrustList } from './trust-list.ts';

/** Holds the server and its sessions to the plant's `opcua` settings, the trust list and the users, as they change. */
export class Gate {
  readonly #server: OPCUAServer;
  readonly #admissions: Admissions;
  readonly #trust: TrustList;
  readonly #log: Logger;
  readonly #bind: string;
  #config: OpcUaConfig = { profiles: [], anonymous: 'none' };

  constructor(server: OPCUAServer, admissions: Admissions, trust: TrustList, { log, settings }: ServiceContext) {
    this.#server = server;
    this.#admissions = admissions;
    this.#trust = trust;
    this.#log = log;
    this.#bind = settings.bind;
    // None is offered yet: a client let in before the first generation would be told that its nodes are gone.
    for (const listener of server.endpoints) applyEndpoints(listener, this.#config);
    trust.onChange = () => this.review();
    // Any of them may have changed while the session's identity was being checked.
    server.on('session_activated', (session: ServerSession) => setImmediate(() => this.#enforce(session)));
  }

  get config(): OpcUaConfig {
    return this.#config;
  }

  apply(config: OpcUaConfig): void {
    if (!isDeepStrictEqual(config, this.#config)) {
      for (const opening of findOpenings(config, this.#bind)) this.#log.warn(opening);
    }
    this.#config = config;
    for (const listener of this.#server.endpoints) applyEndpoints(listener, config);
    this.review();
  }

  /** Ends the sessions and channels that would not be let in now. */
  review(): void {
    for (const session of this.#server.engine.getSessions()) this.#enforce(session);
    for (const channel of this.#server.endpoints.flatMap((listener) => listener.getChannels())) {
      const certificate = this.#admissions.certificateOf(channel);
      if (certificate !== undefined && this.#trust.judge(certificate) !== undefined) channel.close();
    }
  }

  /** With the rights of this moment. */
  principalOf(context: Pick<ISessionContext, 'session'> | null): Principal | undefined {
    const session = context?.session as ServerSession | undefined;
    const { profile, login } = (session?.status === 'active' && this.#admissions.of(session)) || {};
    const { profiles, anonymous } = this.#config;
    if (profile === undefined || !profiles.includes(profile)) return undefined;
    if (login !== undefined) return login.current();
    return anonymous === 'none' ? undefined : anonymousPrincipal(anonymous, profile !== 'None');
  }

  #findObjection(session: ServerSession): string | undefined {
    if (!allowsEndpoint(this.#config, session.endpoint)) return 'its profile is no longer offered';
    if (session.status === 'new') return undefined;
    if (this.principalOf({ session }) === undefined) return 'its user is no longer let in';
    for (const certificate of this.#admissions.of(session)?.certificates ?? []) {
      const flaw = this.#trust.judge(certificate);
      if (flaw !== undefined) return `its ${certificate.use} certificate is refused: ${flaw.reason}`;
    }
    return undefined;
  }

  #enforce(session: ServerSession): void {
    if (session.status !== 'new' && session.status !== 'active') return;
    const objection = this.#findObjection(session);
    if (objection === undefined) return;
    this.#log.info({ session: session.sessionName }, `ended a session, since ${objection}`);
    this.#server.engine
      .closeSession(session.authenticationToken, true, 'Forcing')
      .catch((err) => this.#log.warn({ err }, 'a session did not end cleanly'));
  }
}
