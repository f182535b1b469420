// The rollout saga. Both functions are pure: the runner stores a state, and only then sends its commands.

import type { Rollout, RolloutState } from '../../../libs/data/management/rollout.ts';
import { rolloutTargets, type Target } from '../../../libs/plant/generations/store.ts';
import type { AuditEntry } from '../../../libs/security/audit/audit-log.ts';

export type RolloutEvent =
  | { readonly type: 'Begun'; readonly wereRunning: readonly string[]; readonly instances: readonly string[] }
  | { readonly type: 'Announced' | 'Finished' }
  | { readonly type: 'Prepared' | 'Applied' | 'Verified' | 'Reverted'; readonly warnings: readonly string[] }
  | { readonly type: 'Failed'; readonly error: string };

/** Each is safe to repeat, also late and by a leader that has been deposed. */
export type RolloutCommand =
  | { readonly type: 'SetTarget'; readonly target: Target }
  | { readonly type: 'ReserveExternalIds'; readonly generation: number }
  | { readonly type: 'Announce'; readonly message: string }
  | { readonly type: 'Audit'; readonly entry: AuditEntry };

const transitions: Readonly<Record<RolloutState, Partial<Record<RolloutEvent['type'], RolloutState>>>> = {
  NotStarted: { Begun: 'Started', Failed: 'RollingBack' },
  Started: { Announced: 'Preparing', Failed: 'RollingBack' },
  Preparing: { Prepared: 'Activating', Failed: 'RollingBack' },
  Activating: { Applied: 'Verifying', Failed: 'RollingBack' },
  Verifying: { Verified: 'Completed', Failed: 'RollingBack' },
  RollingBack: { Reverted: 'RolledBack' },
  Completed: {},
  RolledBack: {},
};

export type RolloutPlan = Pick<
  Rollout,
  'generation' | 'previous' | 'author' | 'note' | 'force' | 'touched' | 'pods' | 'step'
>;

export function newRollout(plan: RolloutPlan, at: number): Rollout {
  const state = 'NotStarted';
  return { ...plan, state, steps: [{ state, at }], wereRunning: [], instances: [], warnings: [], finished: false };
}

/** An event that means nothing in this state gives the same object back. */
export function transition(rollout: Rollout, event: RolloutEvent, at: number): Rollout {
  if (event.type === 'Finished') {
    const ended = rollout.state === 'Completed' || rollout.state === 'RolledBack';
    return ended && !rollout.finished ? { ...rollout, finished: true } : rollout;
  }
  const state = transitions[rollout.state][event.type];
  if (state === undefined) return rollout;
  const next = { ...rollout, state, steps: [...rollout.steps, { state, at }] };
  if (event.type === 'Begun') return { ...next, wereRunning: event.wereRunning, instances: event.instances };
  if (event.type === 'Failed') return { ...next, error: event.error };
  if ('warnings' in event) return { ...next, warnings: [...new Set([...rollout.warnings, ...event.warnings])] };
  return next;
}

/** They follow from the stored state alone, so a new leader sends the same ones as the old. */
export function commandsOf(rollout: Rollout): RolloutCommand[] {
  const { generation, previous, state, author, error, warnings } = rollout;
  if (rollout.finished) return [];
  const announce = (detail = ''): RolloutCommand => ({
    type: 'Announce',
    message: detail === '' ? state : `${state}: ${detail}`,
  });
  const audit: RolloutCommand = {
    type: 'Audit',
    entry: {
      user: author,
      via: 'rollout',
      action: 'Rollout',
      entity: `generation:${generation}`,
      outcome: state,
      detail: { error },
    },
  };
  switch (state) {
    case 'NotStarted':
      return [];
    case 'Started':
      return [announce(`published by ${author}`)];
    case 'Preparing':
      return [{ type: 'SetTarget', target: rolloutTargets.prepare(generation, previous) }, announce()];
    case 'Activating':
      return [{ type: 'SetTarget', target: rolloutTargets.activate(generation) }, announce()];
    case 'Verifying':
      return [announce()];
    case 'Completed':
      return [{ type: 'ReserveExternalIds', generation }, audit, announce(warnings.join('; '))];
    case 'RollingBack':
      return [{ type: 'SetTarget', target: rolloutTargets.revert(generation, previous) }, announce(error)];
    case 'RolledBack':
      return [audit, announce(error)];
  }
}
