// How a driver passes a device's own alarms on: as the JSON text of one discovered tag. They thus have a tag's
// quality and failover, and an action on one travels as a call of that tag, at most once.
import { upstreamFolder } from '../../plant/model/alarms.ts';
import type { AlarmAction } from './actions.ts';
import type { AlarmState } from './event.ts';

export const upstreamTag = `${upstreamFolder}/alarms`;

export interface UpstreamEvent extends AlarmState {
  /** As the driver writes addresses. */
  readonly conditionId: string;
  /** Set for an earlier state of the condition that still waits for an operator. */
  readonly branch?: string | undefined;
  /** In hex. */
  readonly eventId: string;
  readonly name: string;
  /** Unix milliseconds, by the server's clock. */
  readonly time: number;
  readonly message: string;
  readonly severity: number;
  readonly retain: boolean;
}

export interface UpstreamAlarms {
  /** Oldest first: the last few events, so that a short alarm is not lost, and the latest of each standing condition. */
  readonly events: readonly UpstreamEvent[];
  /** Whether a condition that is not listed is known to be at rest. */
  readonly complete: boolean;
}

/** The request of a `ConditionCall`, as JSON. */
export interface ConditionCall extends Pick<AlarmAction, 'verb' | 'comment' | 'durationMs'> {
  readonly conditionId: string;
  readonly eventId: string;
}

export function conditionKey({ conditionId, branch = '' }: Pick<UpstreamEvent, 'conditionId' | 'branch'>): string {
  return `${conditionId}\n${branch}`;
}
