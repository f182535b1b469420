// A client's side of Part 9: what to select of any server's conditions, and how to read the answer.

import { AttributeIds, EventFilter, makeNodeId, NodeId, ObjectTypeIds, type Variant } from 'node-opcua';
import type { AlarmState, Shelving } from '../../data/alarms/event.ts';

export interface ConditionEvent extends AlarmState {
  readonly conditionId: NodeId;
  readonly branchId: NodeId | undefined;
  readonly eventId: Buffer;
  readonly sourceName: string;
  readonly conditionName: string;
  /** Unix milliseconds. */
  readonly time: number;
  readonly message: string;
  readonly severity: number;
  readonly retain: boolean;
}

/** `Lost` asks for a refresh. */
export type RefreshMark = 'RefreshStart' | 'RefreshEnd' | 'Lost';

const selected = {
  BaseEventType: ['EventType', 'EventId', 'SourceName', 'Time', 'Message', 'Severity'],
  ConditionType: ['', 'ConditionName', 'BranchId', 'Retain', 'EnabledState/Id', 'Quality', 'Comment', 'ClientUserId'],
  AcknowledgeableConditionType: ['AckedState/Id', 'ConfirmedState/Id'],
  AlarmConditionType: ['ActiveState/Id', 'ShelvingState/CurrentState'],
} as const;

type Path = (typeof selected)[keyof typeof selected][number];

const paths: readonly Path[] = Object.values(selected).flat();

const marks = new Map<string, RefreshMark>([
  [`ns=0;i=${ObjectTypeIds.RefreshStartEventType}`, 'RefreshStart'],
  [`ns=0;i=${ObjectTypeIds.RefreshEndEventType}`, 'RefreshEnd'],
  [`ns=0;i=${ObjectTypeIds.RefreshRequiredEventType}`, 'Lost'],
  [`ns=0;i=${ObjectTypeIds.EventQueueOverflowEventType}`, 'Lost'],
]);

/** With no where clause, as servers differ in those that they take. */
export function conditionFilter(): EventFilter {
  const selectClauses = Object.entries(selected).flatMap(([type, own]) =>
    own.map((path) => ({
      typeDefinitionId: makeNodeId(ObjectTypeIds[type as keyof typeof selected]),
      browsePath: path === '' ? [] : path.split('/').map((name) => ({ name })),
      attributeId: path === '' ? AttributeIds.NodeId : AttributeIds.Value,
    })),
  );
  return new EventFilter({ selectClauses });
}

/** Undefined for an event that is neither. A field may be missing, or hold a status code in place of its value. */
export function readConditionEvent(fields: readonly Variant[]): ConditionEvent | RefreshMark | undefined {
  const get = (path: Path): unknown => fields[paths.indexOf(path)]?.value;
  const flag = (path: Path): boolean | undefined =>
    typeof get(path) === 'boolean' ? (get(path) as boolean) : undefined;
  const text = (path: Path): string | undefined => {
    const value = Object(get(path)).text ?? get(path);
    return (typeof value === 'string' && value) || undefined;
  };
  const node = (path: Path): NodeId | undefined => {
    const value = get(path);
    return value instanceof NodeId && !value.isEmpty() ? value : undefined;
  };
  const mark = marks.get(String(get('EventType')));
  const [conditionId, eventId, time, retain] = [node(''), get('EventId'), get('Time'), flag('Retain')];
  const enabled = flag('EnabledState/Id') ?? true;
  // Some servers give every event a ConditionId; only a condition has Retain.
  if (mark || !conditionId || !Buffer.isBuffer(eventId) || (enabled && retain === undefined)) return mark;
  return {
    conditionId,
    branchId: node('BranchId'),
    eventId,
    sourceName: text('SourceName') ?? '',
    conditionName: text('ConditionName') ?? String(conditionId.value),
    time: time instanceof Date && time.getTime() > 0 ? time.getTime() : Date.now(),
    message: text('Message') ?? '',
    severity: Math.min(Math.max(Number(get('Severity')) || 1, 1), 1000),
    retain: enabled && retain === true,
    enabled,
    active: enabled && (flag('ActiveState/Id') ?? retain === true),
    acked: flag('AckedState/Id') ?? true,
    confirmed: flag('ConfirmedState/Id'),
    shelving: shelvingOf(text('ShelvingState/CurrentState') ?? ''),
    quality: Number(Object(get('Quality')).value) || 0,
    comment: text('Comment'),
    user: text('ClientUserId'),
  };
}

function shelvingOf(state: string): Shelving {
  return /^timed/i.test(state) ? 'TimedShelved' : /^one/i.test(state) ? 'OneShotShelved' : 'Unshelved';
}
