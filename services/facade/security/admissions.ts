import {
  AnonymousIdentityToken,
  type CreateSessionRequest,
  MessageSecurityMode,
  type ServerSecureChannelLayer,
  type ServerSession,
  type StatusCode,
  StatusCodes,
  type UserIdentityToken,
  UserNameIdentityToken,
  X509IdentityToken,
} from 'node-opcua';
import type { SecurityProfile } from '../../../libs/core/model/opcua-security.ts';
import { cutText } from '../../../libs/core/text/cut.ts';
import type { Guard } from '../../../libs/hosts/opcua/internals/guarded-server.ts';
import { profileOf } from '../../../libs/hosts/opcua/profiles.ts';
import type { AuditLog } from '../../../libs/security/audit/audit-log.ts';
import { type Channel, type Login, LoginError, type Logins } from '../../../libs/security/auth/logins.ts';
import { sparseAudit } from '../../../libs/security/auth/sparse-audit.ts';
import { describeCertificate, type Flaw } from '../../../libs/security/opcua-certificates/inspect.ts';
import { type Presented, present, type TrustList } from './trust-list.ts';

/** What a session got in with. It stays only while all of it holds. */
export interface Admission {
  /** The channel's own, which a client may choose apart from its session's endpoint. */
  readonly profile: SecurityProfile | undefined;
  readonly certificates: readonly Presented[];
  /** Absent for the anonymous user. */
  readonly login?: Login | undefined;
}

const loginStatuses = {
  REFUSED: StatusCodes.BadUserAccessDenied,
  TOO_MANY: StatusCodes.BadServerTooBusy,
  UNAVAILABLE: StatusCodes.BadResourceUnavailable,
} as const;

const wrongKeyUsage: Flaw = {
  status: 'BadCertificateUseNotAllowed',
  reason: 'its key usage lacks digitalSignature or dataEncipherment',
};

/** Decides who gets in, audits it, and remembers on what grounds. */
export class Admissions implements Guard {
  readonly #trust: TrustList;
  readonly #logins: Logins;
  readonly #audit: ReturnType<typeof sparseAudit>;
  readonly #channels = new WeakMap<ServerSecureChannelLayer, Presented>();
  /** By token, since a session's token changes only when an activation succeeds. */
  readonly #admitted = new WeakMap<UserIdentityToken, Admission>();

  constructor(trust: TrustList, logins: Logins, audit: AuditLog) {
    this.#trust = trust;
    this.#logins = logins;
    this.#audit = sparseAudit(audit);
  }

  of(session: ServerSession): Admission | undefined {
    return session.userIdentityToken && this.#admitted.get(session.userIdentityToken);
  }

  certificateOf(channel: ServerSecureChannelLayer): Presented | undefined {
    return this.#channels.get(channel);
  }

  channelChecked(channel: ServerSecureChannelLayer, certificate: Buffer | null, status: StatusCode): void {
    const presented = present(certificate, 'application');
    const flaw = status.isGood() ? undefined : (this.#trust.judge(presented) ?? wrongKeyUsage);
    if (presented !== undefined && flaw === undefined) this.#channels.set(channel, presented);
    this.#trust.report(presented, flaw, channel.remoteAddress);
  }

  /** node-opcua compares the URI with a certificate in the request, which need not be the channel's. */
  checkSession(channel: ServerSecureChannelLayer, { clientDescription }: CreateSessionRequest): StatusCode {
    if (channel.securityMode === MessageSecurityMode.None) return StatusCodes.Good;
    const presented = this.#channels.get(channel);
    if (presented === undefined) return StatusCodes.BadSecurityChecksFailed;
    const { applicationUri } = describeCertificate(presented.chain[0]);
    if (applicationUri === clientDescription.applicationUri) return StatusCodes.Good;
    const [holds, says] = [applicationUri, clientDescription.applicationUri].map((uri) => cutText(uri ?? 'none', 256));
    const reason = `its application URI is ${holds}, and the client's is ${says}`;
    this.#trust.report(presented, { status: 'BadCertificateUriInvalid', reason }, channel.remoteAddress);
    return StatusCodes.BadCertificateUriInvalid;
  }

  tokenRefused(channel: ServerSecureChannelLayer, token: UserIdentityToken, status: StatusCode): void {
    this.#note(channel, token, 'REFUSED', `the login is of a kind not offered, or not secured (${status.name})`);
  }

  async admit(channel: ServerSecureChannelLayer, token: UserIdentityToken, password = ''): Promise<StatusCode> {
    const signed = channel.securityMode !== MessageSecurityMode.None;
    const application = this.#channels.get(channel);
    if (signed && this.#trust.judge(application) !== undefined) return StatusCodes.BadSecurityChecksFailed;
    const certificates = application ? [application] : [];
    const over: Channel = { via: 'opcua', signed, address: channel.remoteAddress };
    let login: Login | undefined;

    if (token instanceof UserNameIdentityToken) {
      try {
        login = await this.#logins.password(token.userName ?? '', password, over);
      } catch (error) {
        if (error instanceof LoginError) return loginStatuses[error.code];
        throw error;
      }
    } else if (token instanceof X509IdentityToken) {
      const user = present(token.certificateData, 'user');
      const name = user ? describeCertificate(user.chain[0]).name : '';
      const nameless: Flaw = { status: 'BadCertificateInvalid', reason: 'a user certificate needs exactly one CN' };
      const flaw = this.#trust.judge(user) ?? (name === '' ? nameless : undefined);
      this.#trust.report(user, flaw, over.address);
      if (user === undefined || flaw !== undefined) return StatusCodes.BadIdentityTokenRejected;
      certificates.push(user);
      login = this.#logins.certificate(name, over);
    } else if (token instanceof AnonymousIdentityToken) this.#note(channel, token, 'OK');
    else return StatusCodes.BadIdentityTokenInvalid;

    this.#admitted.set(token, {
      profile: profileOf(channel.securityMode, channel.securityPolicy),
      certificates,
      login,
    });
    return StatusCodes.Good;
  }

  #note({ remoteAddress }: ServerSecureChannelLayer, token: UserIdentityToken, outcome: string, reason?: string): void {
    const [method, user] =
      token instanceof UserNameIdentityToken
        ? ['password', token.userName ?? '']
        : token instanceof AnonymousIdentityToken
          ? ['anonymous', 'anonymous']
          : ['certificate', 'unknown'];
    const detail = { method, address: remoteAddress, reason };
    this.#audit({ user, via: 'opcua', action: 'Login', entity: `user:${user}`, outcome, detail });
  }
}
