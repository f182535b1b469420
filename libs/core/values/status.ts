import { statusNames } from './gen/status-names.ts';

/** An OPC UA status code. The top two bits are the category: 00 Good, 01 Uncertain, 10 Bad. */
export type StatusCode = number;

/** The codes that Tagbridge itself gives. Upstream servers may pass any other through. */
export const Status = {
  Good: 0,
  UncertainLastUsableValue: 0x40900000,
  BadInternalError: 0x80020000,
  BadCommunicationError: 0x80050000,
  BadTimeout: 0x800a0000,
  BadTooManyOperations: 0x80100000,
  BadUserAccessDenied: 0x801f0000,
  BadNoCommunication: 0x80310000,
  BadWaitingForInitialData: 0x80320000,
  BadNodeIdUnknown: 0x80340000,
  BadIndexRangeNoData: 0x80370000,
  BadDataEncodingInvalid: 0x80380000,
  BadNotReadable: 0x803a0000,
  BadNotWritable: 0x803b0000,
  BadOutOfRange: 0x803c0000,
  BadNotSupported: 0x803d0000,
  BadTypeMismatch: 0x80740000,
  BadConfigurationError: 0x80890000,
  BadNotConnected: 0x808a0000,
  BadDeviceFailure: 0x808b0000,
  BadOutOfService: 0x808d0000,
  BadNoData: 0x809b0000,
} as const;

export function isGood(status: StatusCode): boolean {
  return status >>> 30 === 0;
}

export function isBad(status: StatusCode): boolean {
  return status >>> 31 === 1;
}

/** The standard's name for a code, or its category and number when the standard has none. */
export function statusName(status: StatusCode): string {
  const name = statusNames.get((status & 0xffff0000) >>> 0);
  if (name !== undefined) return name;
  const category = isGood(status) ? 'Good' : isBad(status) ? 'Bad' : 'Uncertain';
  return `${category}(0x${status.toString(16).toUpperCase().padStart(8, '0')})`;
}

/** A failure that becomes the status of a tag or of a write. The message is the reason, in plain words. */
export class StatusError extends Error {
  override readonly name = 'StatusError';
  readonly status: StatusCode;

  constructor(status: StatusCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.status = status;
  }
}

/** For `catch`: a StatusError becomes the result, and any other error goes on. */
export function ifStatusError(error: unknown): StatusError {
  if (error instanceof StatusError) return error;
  throw error;
}

/** What `work` gives, or the StatusError that it throws. */
export function orStatusError<T>(work: () => T): T | StatusError {
  try {
    return work();
  } catch (error) {
    return ifStatusError(error);
  }
}

/** The message of whatever was thrown. Some protocol packages throw plain objects. */
export function messageOf(error: unknown): string {
  if (error instanceof AggregateError && error.message === '') return error.errors.map(messageOf).join('; ');
  if (typeof error === 'object' && error !== null && 'message' in error) return String(error.message);
  return String(error);
}
