import { cutText } from '../../core/text/cut.ts';
import { cutDetail, longestName, longestText } from './bound.ts';

export interface AuditEntry {
  readonly user: string;
  /** The way in: `opcua`, `grpc`, `management`, or the service that acted by itself. */
  readonly via: string;
  /** What was asked for: `Write`, `Login`, or a management command's name. */
  readonly action: string;
  /** What it was asked of: a tag path, or a kind and a name such as `generation:7`. */
  readonly entity: string;
  /** A status name, `OK`, or an error code. */
  readonly outcome: string;
  /** Plain JSON, and never a secret. */
  readonly detail?: Readonly<Record<string, unknown>> | string | undefined;
}

export interface AuditRecord extends AuditEntry {
  /** Unix milliseconds. */
  readonly time: number;
}

export function boundEntry({ user, via, action, entity, outcome, detail }: AuditEntry): AuditEntry {
  return {
    user: cutText(user, longestName),
    via: cutText(via, longestName),
    action: cutText(action, longestName),
    entity: cutText(entity, longestText),
    outcome: cutText(outcome, longestName),
    detail: cutDetail(detail),
  };
}
