// What each action of an operator does to an alarm's state, as OPC UA Part 9 has it.

import { Status } from '../../libs/core/values/status.ts';
import type { Outcome } from '../../libs/core/values/value.ts';
import type { AlarmRequest } from '../../libs/data/alarms/actions.ts';
import { type AlarmState, sameOccurrence, type Transition } from '../../libs/data/alarms/event.ts';

export interface Change extends Partial<AlarmState> {
  readonly transition: Transition;
}

const longestShelvingMs = 14 * 86_400_000;

export const unshelved = { shelving: 'Unshelved', unshelveAt: undefined } as const;

const refuse = (name: keyof typeof Status, reason: string): Outcome => ({ status: Status[name], reason });

/** Nobody acknowledges a raising that they have not seen. */
export function refuseStale({ eventId }: AlarmRequest, latestId: string | undefined): Outcome | undefined {
  if (eventId === undefined || (latestId !== undefined && sameOccurrence(eventId, latestId))) return undefined;
  return refuse('BadEventIdUnknown', "the event is not of the alarm's latest raising");
}

export function operate(state: AlarmState, { verb, durationMs }: AlarmRequest): Change | Outcome {
  if (verb === 'Enable') {
    return state.enabled
      ? refuse('BadConditionAlreadyEnabled', 'it is enabled')
      : { transition: 'Enabled', enabled: true };
  }
  if (!state.enabled) {
    return refuse(verb === 'Disable' ? 'BadConditionAlreadyDisabled' : 'BadConditionDisabled', 'it is disabled');
  }
  const confirmed = (value: boolean): boolean | undefined => (state.confirmed === undefined ? undefined : value);
  switch (verb) {
    case 'Acknowledge':
      if (state.acked) return refuse('BadConditionBranchAlreadyAcked', 'it needs no acknowledgement');
      return { transition: 'Acknowledged', acked: true, confirmed: confirmed(false) };
    case 'Confirm':
      if (state.confirmed === undefined) return refuse('BadMethodInvalid', 'this alarm takes no confirmation');
      if (!state.confirmed) return { transition: 'Confirmed', confirmed: true };
      return refuse('BadConditionBranchAlreadyConfirmed', state.acked ? 'it is confirmed' : 'acknowledge it first');
    case 'Comment':
      return { transition: 'Commented' };
    case 'Shelve':
      return shelve(state, durationMs);
    case 'Unshelve':
      if (state.shelving === 'Unshelved') return refuse('BadConditionNotShelved', 'it is not shelved');
      return { transition: 'Unshelved', ...unshelved };
    case 'Disable':
      return {
        transition: 'Disabled',
        enabled: false,
        active: false,
        level: undefined,
        acked: true,
        confirmed: confirmed(true),
        ...unshelved,
      };
  }
}

function shelve(state: AlarmState, durationMs: number | undefined): Change | Outcome {
  const shelving = durationMs === undefined ? 'OneShotShelved' : 'TimedShelved';
  if (state.shelving === shelving) return refuse('BadConditionAlreadyShelved', 'it is shelved in this way');
  if (durationMs === undefined) return { transition: 'Shelved', shelving, unshelveAt: undefined };
  if (durationMs > 0 && durationMs <= longestShelvingMs) {
    return { transition: 'Shelved', shelving, unshelveAt: Date.now() + Math.ceil(durationMs) };
  }
  return refuse('BadShelvingTimeOutOfRange', 'the time must be above 0, and 14 days at most');
}
