export const rolloutStates = [
  'NotStarted',
  'Started',
  'Preparing',
  'Activating',
  'Verifying',
  'Completed',
  'RollingBack',
  'RolledBack',
] as const;

export type RolloutState = (typeof rolloutStates)[number];

/** A group is new, new and takes over devices that are polled now, or has its pods replaced. */
export interface PodChange {
  readonly group: string;
  readonly change: 'added' | 'inheriting' | 'replaced';
}

/** The stored state of one generation's way into the plant. */
export interface Rollout {
  readonly generation: number;
  /** What was live before, and is again after a rollback. */
  readonly previous?: number | undefined;
  readonly author: string;
  readonly note: string;
  /** Whether a device that does not come back is only reported. */
  readonly force: boolean;
  /** The step of a centre's deployment that published it. */
  readonly step?: string | undefined;
  readonly state: RolloutState;
  /** Every state so far, with its time in Unix milliseconds. */
  readonly steps: readonly { readonly state: RolloutState; readonly at: number }[];
  /** The enabled devices that the generation adds or changes. */
  readonly touched: readonly string[];
  /** Under Kubernetes, the groups whose pods the generation makes or replaces. */
  readonly pods?: readonly PodChange[] | undefined;
  /** Those of `touched` that were Running at the start. */
  readonly wereRunning: readonly string[];
  /** The instances that were alive at the start. */
  readonly instances: readonly string[];
  /** What is amiss but no cause to roll back. */
  readonly warnings: readonly string[];
  /** Why it is rolled back. */
  readonly error?: string | undefined;
  /** True once the last state's commands are done. Only then can the next rollout begin. */
  readonly finished: boolean;
}
