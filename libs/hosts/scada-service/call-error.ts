import type { status } from '../../platform/grpc/index.ts';

/** Ends a call with a gRPC status: for faults of the call itself, never for what became of a tag. */
export class CallError extends Error {
  override readonly name = 'CallError';
  readonly code: status;

  constructor(code: status, message: string) {
    super(message);
    this.code = code;
  }
}
