import { Status } from './gen/status-names.ts';

export { Status };

/** An OPC UA status code. The top two bits are the category: 00 Good, 01 Uncertain, 10 Bad. */
export type StatusCode = number;

export const statusNames: ReadonlyMap<number, string> = new Map(
  Object.entries(Status).map(([name, code]) => [code, name]),
);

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

/** For `catch`: throws again, with `problem` before the reason. */
export function failAs(problem: string): (cause: unknown) => never {
  return (cause) => {
    throw new Error(`${problem}: ${messageOf(cause)}`, { cause });
  };
}

/** The same round work that does not wait. */
export function orFailAs<T>(problem: string, work: () => T): T {
  try {
    return work();
  } catch (cause) {
    return failAs(problem)(cause);
  }
}
