import type { Activity } from '../../platform/runtime/service.ts';

/** Often enough that a rollout can soon tell a dead instance from a slow one. */
export const fleetReportMs = 1000;

export type FleetStatus = 'Applying' | 'Applied' | 'Failed';

/** What a process says of itself, keyed by its instance name. It deletes the record when it stops. */
export interface FleetRecord {
  readonly instance: string;
  readonly service: string;
  readonly group?: string | undefined;
  readonly pid: number;
  readonly endpoints: Readonly<Record<string, string>>;
  readonly health: 'Healthy' | 'Degraded' | 'Unhealthy';
  /** What has stopped or soon will. An older pod gives none. */
  readonly warnings?: readonly string[] | undefined;
  /** The generation that `status` and `error` speak of; 0 until there is one. */
  readonly generation: number;
  readonly status: FleetStatus;
  readonly error?: string | undefined;
  /** Its answer on a rollout's candidate. */
  readonly candidate?: CandidateReport | undefined;
  /** A few seconds old at most. */
  readonly activity?: Activity | undefined;
  /** Unix milliseconds, by the instance's clock. */
  readonly reportedAt: number;
}

export interface CandidateReport {
  readonly generation: number;
  readonly status: 'Preparing' | 'Prepared' | 'Failed';
  readonly error?: string | undefined;
}
