export const noTls = 'the server offers no TLS: switch it on there, or set tls: false';

export interface Blame {
  /** Whether the same statement and values would be refused again, while others may well be taken. */
  readonly permanent: boolean;
  /** Whether a row's values may be at fault, as when a constraint or a trigger refuses them. */
  readonly ofRow: boolean;
}

/** A database's own answer that it will not do what was asked. */
export class ServerError extends Error {
  /** The SQLSTATE, or SQL Server's error number. Undefined for a value that the library would not send. */
  readonly status: string | number | undefined;
  readonly blame: Blame;

  constructor(message: string, status: string | number | undefined, blame: Blame) {
    super(message);
    this.status = status;
    this.blame = blame;
  }
}
