// node-opcua samples every item on a timer. For a PushingNode its queue and modes stay; sampling and filtering go.
import {
  AttributeIds,
  type ICompactBackend,
  type ISessionContext,
  MonitoredItem,
  type MonitoredItemNotification,
  MonitoringMode,
} from 'node-opcua';
import type { Backlog } from './backlog.ts';
import { expectInternals } from './check.ts';

/**
 * The private part of MonitoredItem. node-opcua calls `__start_sampling` a turn after the item was made, enabled or
 * given another interval, and `_clear_timer`, if `_samplingId` is set, when it is disabled or deleted.
 */
interface Internals {
  _samplingId: string | undefined;
  __start_sampling(reportFirst: boolean): void;
  _clear_timer(): void;
  _enqueue_notification(notification: MonitoredItemNotification): void;
  _setOverflowBit(notification: Pick<MonitoredItemNotification, 'value'>): void;
  triggerLinkedItems(): void;
  getSessionContext(): ISessionContext | null;
}

expectInternals('pushed-items', MonitoredItem.prototype, {
  _start_sampling: ['method/1', 'setImmediate(', 'this.__start_sampling('],
  _stop_sampling: ['method/0', 'this._samplingId', 'this._clear_timer()', 'this.node.removeListener('],
  _enqueue_notification: ['method/1', 'this.queue[0] =', 'this._setOverflowBit('],
  _setOverflowBit: ['method/1', 'Object.hasOwn('],
  resendInitialValue: ['method/0'],
  triggerLinkedItems: ['method/0'],
  getSessionContext: ['method/0'],
});

export type Enqueue = (item: MonitoredItem, notification: Pick<MonitoredItemNotification, 'value'>) => void;
export type FoundNode = ReturnType<NonNullable<ICompactBackend['findNode']>>;

/** Stands in for the node of one monitored item. */
export abstract class PushingNode {
  abstract start(item: MonitoredItem, enqueue: Enqueue): void;
  abstract stop(): void;
  abstract report(): void;
  abstract offer(now: number): void;

  /** node-opcua listens to a node for its changes and its deletion. Here both are pushed to the item. */
  on(): void {}

  removeListener(): void {}

  asFound(): FoundNode {
    return this as unknown as FoundNode;
  }
}

export function sessionContextOf(item: MonitoredItem): ISessionContext | null {
  return (item as unknown as Internals).getSessionContext();
}

/** Makes the subscription's items on pushing nodes follow changes instead of node-opcua's sampling timers. */
export function adoptItems(backlog: Backlog): void {
  const queue: Enqueue = (item, notification) => {
    const internals = item as unknown as Internals;
    internals.triggerLinkedItems();
    // node-opcua would grow an empty array, and V8 would make room for 17.
    if (item.queueSize === 1) item.queue = [notification as MonitoredItemNotification];
    else internals._enqueue_notification(notification as MonitoredItemNotification);
    backlog.announce(item, notification);
  };
  function start(this: Internals, reportFirst: boolean): void {
    const item = this as unknown as MonitoredItem;
    const node = pushingNodeOf(item);
    // The item may have been disabled or deleted during that turn.
    if (node === undefined || item.monitoringMode === MonitoringMode.Disabled) return;
    this._samplingId = 'pushed';
    item.samplingFunc = null;
    node.start(item, queue);
    if (reportFirst) node.report();
  }
  backlog.subscription.on('monitoredItem', (item: MonitoredItem) => {
    if (!pushingNodeOf(item) || item.itemToMonitor.attributeId === AttributeIds.EventNotifier) {
      backlog.poll(item);
      return;
    }
    const internals = item as unknown as Internals;
    internals.__start_sampling = start;
    internals._clear_timer = stopFollowing;
    internals._setOverflowBit = markOverflow;
    item.resendInitialValue = resend;
    item.modify = modify;
  });
}

function pushingNodeOf({ node }: MonitoredItem): PushingNode | undefined {
  return node instanceof PushingNode ? node : undefined;
}

function stopFollowing(this: Internals): void {
  this._samplingId = undefined;
  pushingNodeOf(this as unknown as MonitoredItem)?.stop();
}

/** For ResendData and TransferSubscriptions. */
async function resend(this: MonitoredItem): Promise<void> {
  if (this.queue.length === 0) pushingNodeOf(this)?.report();
}

/** A change that the old filter held back may pass the new one. */
function modify(
  this: MonitoredItem,
  ...given: Parameters<MonitoredItem['modify']>
): ReturnType<MonitoredItem['modify']> {
  const result = MonitoredItem.prototype.modify.apply(this, given);
  pushingNodeOf(this)?.offer(performance.now());
  return result;
}

/** node-opcua marks only a notification whose `value` is its own property, and that of a ScalarNotification is not. */
function markOverflow(this: Internals, { value }: Pick<MonitoredItemNotification, 'value'>): void {
  (MonitoredItem.prototype as unknown as Internals)._setOverflowBit.call(this, { value });
}
