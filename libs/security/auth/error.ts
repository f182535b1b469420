/** A change to users, keys or mappings that is refused; nothing was changed. */
export class AccessError extends Error {
  override readonly name = 'AccessError';
  readonly code: 'INVALID' | 'EXISTS' | 'NOT_FOUND';

  constructor(code: AccessError['code'], message: string) {
    super(message);
    this.code = code;
  }
}

/** The message may be shown to the caller: it does not tell whether the user exists. */
export class LoginError extends Error {
  override readonly name = 'LoginError';
  readonly code: 'REFUSED' | 'TOO_MANY' | 'UNAVAILABLE';
  /** The true cause, for the audit log alone. */
  readonly reason: string;

  constructor(code: LoginError['code'], reason: string) {
    super(
      {
        REFUSED: 'wrong user name or password',
        TOO_MANY: 'too many login attempts: wait a moment',
        UNAVAILABLE: 'the directory cannot check the login now: the audit log has the cause',
      }[code],
    );
    this.code = code;
    this.reason = reason;
  }
}
