import { DataType, MethodIds } from 'node-opcua';
import type { Verb } from '../../data/alarms/actions.ts';

export interface ConditionMethod {
  /** In namespace 0. It is called with a ConditionId as its object. */
  readonly id: number;
  readonly verb: Verb;
  readonly inputs: readonly DataType[];
}

const onEvent = [DataType.ByteString, DataType.LocalizedText];

/** The methods of Part 9 that act on one condition. */
export const conditionMethods: readonly ConditionMethod[] = [
  { id: MethodIds.AcknowledgeableConditionType_Acknowledge, verb: 'Acknowledge', inputs: onEvent },
  { id: MethodIds.AcknowledgeableConditionType_Confirm, verb: 'Confirm', inputs: onEvent },
  { id: MethodIds.ConditionType_AddComment, verb: 'Comment', inputs: onEvent },
  { id: MethodIds.ConditionType_Enable, verb: 'Enable', inputs: [] },
  { id: MethodIds.ConditionType_Disable, verb: 'Disable', inputs: [] },
  { id: MethodIds.ShelvedStateMachineType_TimedShelve, verb: 'Shelve', inputs: [DataType.Double] },
  { id: MethodIds.ShelvedStateMachineType_OneShotShelve, verb: 'Shelve', inputs: [] },
  { id: MethodIds.ShelvedStateMachineType_Unshelve, verb: 'Unshelve', inputs: [] },
  // Some clients name the same three by their place in AlarmConditionType.
  { id: 9213, verb: 'Shelve', inputs: [DataType.Double] },
  { id: 9212, verb: 'Shelve', inputs: [] },
  { id: 9211, verb: 'Unshelve', inputs: [] },
];
