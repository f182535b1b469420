import type { Logger } from 'pino';
import type { TagAccess } from '../../data/tag-access/types.ts';
import type { Lease } from '../../platform/bus/lease.ts';
import type { Bus } from '../../platform/bus/types.ts';
import type { EventLog } from '../../security/audit/event-log.ts';
import type { SinkType } from './api.ts';

/** What the sinks of one term share. */
export interface Surroundings {
  readonly bus: Bus;
  readonly tags: TagAccess;
  readonly log: Logger;
  readonly events: EventLog;
  readonly lease: Lease;
  readonly types: readonly SinkType[];
  /** How long a driver's call may take beyond what the sink's `timeout` explains. */
  readonly patienceMs: number;
  /** How long a sink that is changed or removed may take to finish. */
  readonly goodbyeMs: number;
  /** Rejects if another instance may be leading. */
  mayAct(): Promise<void>;
  /** Resolves once this process is on the live generation, or has had its time to get there. */
  catchUp(): Promise<void>;
  /** Whether a device of the plant can gain tags with no new generation. */
  discovers(): boolean;
  countCommand(sink: string, outcome: string): void;
}
