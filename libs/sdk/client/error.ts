import type { WriteResult } from '../../core/wire/gen/scada/scada.ts';
import type { status } from '../../platform/grpc/index.ts';

/** The name of a gRPC status, or of a failure that the server reported in a response. */
export type ScadaErrorCode =
  | Exclude<keyof typeof status, 'OK'>
  | 'SESSION_LOST'
  | 'REFUSED'
  | 'WRITE_FAILED'
  | 'NOT_GOOD'
  | 'WRONG_TYPE'
  | 'CLOSED';

export class ScadaError extends Error {
  override readonly name = 'ScadaError';
  readonly code: ScadaErrorCode;
  /** Of a batch write that broke off: the results of the items that the server had answered. */
  readonly results: readonly WriteResult[];

  constructor(code: ScadaErrorCode, message: string, options?: ErrorOptions & { results?: readonly WriteResult[] }) {
    super(message, options);
    this.code = code;
    this.results = options?.results ?? [];
  }
}

export function hasCode(error: unknown, ...codes: ScadaErrorCode[]): error is ScadaError {
  return error instanceof ScadaError && codes.includes(error.code);
}

/** Whether the same call may succeed a moment later. */
export function isTransient(error: unknown): error is ScadaError {
  return hasCode(error, 'UNAVAILABLE', 'DEADLINE_EXCEEDED', 'RESOURCE_EXHAUSTED', 'ABORTED');
}
