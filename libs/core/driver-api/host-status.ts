export const hostStates = ['Unknown', 'Running', 'Stopped', 'Faulted'] as const;

/** Unknown until the first request has ended; Stopped when disabled or let go by its pod. */
export type HostState = (typeof hostStates)[number];

/** What a device's owner knows of it. */
export interface HostStatus {
  readonly state: HostState;
  /** Unix milliseconds. */
  readonly stateChangedAt: number;
  /** When the device last answered; absent if it never has. */
  readonly lastSeenAt?: number | undefined;
  /** What is wrong now, in plain words; empty when nothing is. */
  readonly detail: string;
  /** The latest fault, kept after recovery. */
  readonly lastError: string;
  readonly scanMs: number;
  /** Tags whose address the device refuses. */
  readonly refusedTags: number;
}

/** A host status as stored, on each change and every 10 s. */
export interface HostRecord extends HostStatus {
  readonly device: string;
  /** The instance that polls the device. */
  readonly owner: string;
  /** The generation whose settings and tags this status speaks of. */
  readonly generation: number;
  readonly reportedAt: number;
  /** Set while the owner polls, and may not write yet. */
  readonly readOnly?: boolean | undefined;
  /** The former owner, if the device does not answer while that pod may still have a connection to it. */
  readonly heldBy?: string | undefined;
}
