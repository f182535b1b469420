import { cutMiddle } from '../../core/text/cut.ts';
import type { PlantProblem } from '../../plant/loader/problems.ts';

/** Every code that the management API answers with, and what it means. */
export const errorCodes = {
  BAD_REQUEST: { status: 400, meaning: 'The body or the payload does not fit the command.' },
  UNKNOWN_COMMAND: { status: 400, meaning: 'There is no such command.' },
  INVALID_PLANT: { status: 400, meaning: 'The plant has mistakes; `problems` lists them.' },
  NOT_FOUND: { status: 400, meaning: 'What the payload names does not exist.' },
  EXISTS: { status: 400, meaning: 'What the command would make is there already.' },
  STALE: { status: 400, meaning: 'Someone else changed it first. Nothing was merged.' },
  RESERVED: { status: 400, meaning: 'An external id is reserved for another device.' },
  ROLLOUT_IN_PROGRESS: { status: 400, meaning: 'Another rollout did not end in time.' },
  TOO_LARGE: { status: 400, meaning: 'The request is past the size limit.' },
  TOO_MANY: { status: 400, meaning: 'The caller has too many calls open.' },
  NOT_RUN: { status: 400, meaning: 'The service or site that was to do it did not take it up. Nothing was done.' },
  SITE_OFFLINE: { status: 400, meaning: 'The site is not connected to the centre. Nothing was sent.' },
  UNSUPPORTED: { status: 400, meaning: "The site's release cannot do this. Nothing was done." },
  FAILED: { status: 400, meaning: 'The request was sound, but could not be carried out.' },
  UNAUTHENTICATED: { status: 401, meaning: 'Credentials are missing or wrong.' },
  UNAUTHORIZED: { status: 403, meaning: 'The caller lacks the role.' },
  INTERNAL: { status: 500, meaning: 'A fault in the control plane; its log has the cause.' },
  TIMEOUT: { status: 504, meaning: 'No result in time, or NATS is away. A change may still have been made.' },
} as const;

export type ErrorCode = keyof typeof errorCodes;

export interface ErrorBody {
  readonly error: string;
  readonly code: ErrorCode;
  readonly problems?: readonly PlantProblem[] | undefined;
}

/** A message may quote what the caller sent. */
const longestMessage = 8192;

/** A refusal, on both sides of the management API. */
export class ManagementError extends Error {
  override readonly name = 'ManagementError';
  readonly code: ErrorCode;
  readonly problems: readonly PlantProblem[] | undefined;

  constructor(code: ErrorCode, message: string, problems?: readonly PlantProblem[]) {
    super(cutMiddle(message, longestMessage));
    this.code = code;
    this.problems = problems;
  }

  static from({ code, error, problems }: ErrorBody): ManagementError {
    return new ManagementError(code, error, problems);
  }

  get status(): number {
    return errorCodes[this.code].status;
  }

  get body(): ErrorBody {
    return { error: this.message, code: this.code, problems: this.problems };
  }
}
