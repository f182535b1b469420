// node-opcua's own hooks for certificates and users are told neither the channel nor the session's request.
import {
  type ActivateSessionRequest,
  type CreateSessionRequest,
  type EndpointDescription,
  type Message,
  MessageSecurityMode,
  OPCUAServer,
  ServerSecureChannelLayer,
  type ServerSession,
  ServiceFault,
  type SignatureData,
  type StatusCode,
  StatusCodes,
  type UserIdentityToken,
  type UserNameIdentityToken,
  type UserTokenPolicy,
  X509IdentityToken,
} from 'node-opcua';
import { refusalOf } from './bounded-requests.ts';
import { expectInternals } from './check.ts';

type Channel = ServerSecureChannelLayer;
type Verdict = (error: Error | null, authorized?: boolean, status?: StatusCode) => void;

expectInternals('guarded-server', ServerSecureChannelLayer.prototype, {
  constructor: ['method/1', 'this.checkCertificate('] as const,
  checkCertificate: ['method/1', '.keyUsage'],
});
expectInternals('guarded-server', OPCUAServer.prototype, {
  on_request: ['method/2', '`_on_$'],
  _on_CreateSessionRequest: ['method/2'],
  _on_ActivateSessionRequest: ['method/2', 'this.isValidUserIdentityToken(', 'this.isUserAuthorized('],
  isValidUserIdentityToken: ['method/6'],
  isUserAuthorized: ['method/4', 'this.userNameIdentityTokenAuthenticateUser('],
  userNameIdentityTokenAuthenticateUser: ['method/5', 'this.userManager', '.isValidUser('],
});

/** What the server asks and tells on a client's way in. */
export interface Guard {
  /** node-opcua has refused or accepted the certificate of a channel that is being opened. */
  channelChecked(channel: Channel, certificate: Buffer | null, status: StatusCode): void;
  checkSession(channel: Channel, request: CreateSessionRequest): StatusCode;
  /** A token that the endpoint does not offer, or that is not signed or encrypted as it must be. */
  tokenRefused(channel: Channel, token: UserIdentityToken, status: StatusCode): void;
  admit(channel: Channel, token: UserIdentityToken, password: string | undefined): Promise<StatusCode>;
}

/** Leads node-opcua's steps of opening a channel and a session past a guard. Without one, nobody gets in. */
export class GuardedServer extends OPCUAServer {
  #guard: Guard | undefined;
  readonly #passwords = new WeakMap<UserIdentityToken, string>();

  guardBy(guard: Guard): void {
    this.#guard = guard;
    this.on('newChannel', (channel: Channel) => {
      const inner = channel as unknown as { checkCertificate(certificate: Buffer | null): Promise<StatusCode> };
      const check = inner.checkCertificate.bind(channel);
      inner.checkCertificate = async (certificate) => {
        // Some clients send their certificate on an open channel too, where it proves nothing.
        if (channel.securityMode === MessageSecurityMode.None) return StatusCodes.Good;
        const status = certificate?.length ? await check(certificate) : StatusCodes.BadCertificateInvalid;
        guard.channelChecked(channel, certificate, status);
        return status;
      };
    });
  }

  override on_request(message: Message, channel: Channel): void {
    const refusal = refusalOf(message.request);
    if (refusal === undefined) super.on_request(message, channel);
    else {
      this.emit('request', message.request, channel);
      refuse(message, channel, refusal);
    }
  }

  protected override async _on_CreateSessionRequest(message: Message, channel: Channel): Promise<void> {
    const status = this.#guard?.checkSession(channel, message.request as CreateSessionRequest);
    if (status?.isGood()) return super._on_CreateSessionRequest(message, channel);
    refuse(message, channel, status ?? StatusCodes.BadServerHalted);
  }

  /** node-opcua throws when it moves a user certificate's session to another channel. So the client makes a new one. */
  protected override _on_ActivateSessionRequest(message: Message, channel: Channel): void {
    const session = this.getSession((message.request as ActivateSessionRequest).requestHeader.authenticationToken);
    if (session?.userIdentityToken instanceof X509IdentityToken && session.channel !== channel) {
      refuse(message, channel, StatusCodes.BadSessionIdInvalid);
    } else super._on_ActivateSessionRequest(message, channel);
  }

  protected override isValidUserIdentityToken(
    channel: Channel,
    session: ServerSession,
    token: UserIdentityToken,
    signature: SignatureData,
    endpoint: EndpointDescription,
    done: (error: Error | null, status?: StatusCode) => void,
  ): void {
    let answered = false;
    const answer = (error: Error | null, status: StatusCode = StatusCodes.BadIdentityTokenInvalid): void => {
      answered = true;
      if (status.isNotGood()) this.#guard?.tokenRefused(channel, token, status);
      done(error, status);
    };
    try {
      super.isValidUserIdentityToken(channel, session, token, signature, endpoint, answer);
    } catch (error) {
      if (answered) throw error;
      answer(null);
    }
  }

  protected override isUserAuthorized(
    channel: Channel,
    session: ServerSession,
    token: UserIdentityToken,
    done: Verdict,
  ): void {
    super.isUserAuthorized(channel, session, token, (error, wellFormed, refusal) => {
      const password = this.#passwords.get(token);
      this.#passwords.delete(token);
      if (error || !wellFormed || this.#guard === undefined) {
        this.#guard?.tokenRefused(channel, token, refusal ?? StatusCodes.BadIdentityTokenInvalid);
        return done(error, false, refusal);
      }
      this.#guard.admit(channel, token, password).then(
        (status) => done(null, status.isGood(), status),
        (failure: Error) => done(failure),
      );
    });
  }

  /** Only decrypts. node-opcua tells its user manager neither the channel nor the token, so each call gets its own. */
  protected override userNameIdentityTokenAuthenticateUser(
    channel: Channel,
    session: ServerSession,
    policy: UserTokenPolicy,
    token: UserNameIdentityToken,
    done: Verdict,
  ): void {
    const isValidUser = async (_session: unknown, _name: string, password: string): Promise<boolean> => {
      this.#passwords.set(token, password);
      return true;
    };
    const stand = { userManager: { isValidUser } };
    super.userNameIdentityTokenAuthenticateUser.call(stand, channel, session, policy, token, done);
  }
}

function refuse(message: Message, channel: Channel, serviceResult: StatusCode): void {
  channel.send_response('MSG', new ServiceFault({ responseHeader: { serviceResult } }), message);
}
