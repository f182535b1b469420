// Where node-opcua's MonitoredItem is extended. Its queue and modes stay; sampling and filtering are replaced.
import {
  AttributeIds,
  MonitoredItem,
  type MonitoredItemNotification,
  MonitoringMode,
  type Subscription,
} from 'node-opcua';
import { type Enqueue, MonitoredNode, markNewMeaning } from './monitored-node.ts';
import { ReadyItems } from './ready-items.ts';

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
}

/** Makes the subscription's items on plant nodes follow changes instead of node-opcua's sampling timers. */
export function adoptItems(subscription: Subscription): void {
  const ready = new ReadyItems(subscription);
  const queue: Enqueue = (item, notification) => {
    enqueue(item, notification as MonitoredItemNotification);
    ready.announce(item);
  };
  function start(this: Internals, reportFirst: boolean): void {
    startFollowing(this, queue, reportFirst);
  }
  subscription.on('monitoredItem', (item: MonitoredItem) => {
    if (!plantNodeOf(item) || item.itemToMonitor.attributeId === AttributeIds.EventNotifier) {
      ready.alwaysAsk(item);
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

function plantNodeOf({ node }: MonitoredItem): MonitoredNode | undefined {
  return node instanceof MonitoredNode ? node : undefined;
}

function startFollowing(internals: Internals, queue: Enqueue, reportFirst: boolean): void {
  const item = internals as unknown as MonitoredItem;
  const node = plantNodeOf(item);
  // The item may have been disabled or deleted during that turn.
  if (node === undefined || item.monitoringMode === MonitoringMode.Disabled) return;
  internals._samplingId = 'pushed';
  item.samplingFunc = null;
  node.start(item, queue);
  if (reportFirst) node.report();
}

function stopFollowing(this: Internals): void {
  this._samplingId = undefined;
  plantNodeOf(this as unknown as MonitoredItem)?.stop();
}

/** For ResendData and TransferSubscriptions. */
async function resend(this: MonitoredItem): Promise<void> {
  if (this.queue.length === 0) plantNodeOf(this)?.report();
}

/** A change that the old filter held back may pass the new one. */
function modify(
  this: MonitoredItem,
  ...given: Parameters<MonitoredItem['modify']>
): ReturnType<MonitoredItem['modify']> {
  const result = MonitoredItem.prototype.modify.apply(this, given);
  plantNodeOf(this)?.offer(performance.now());
  return result;
}

/** node-opcua marks only a notification whose `value` is its own property, and that of a ScalarNotification is not. */
function markOverflow(this: Internals, { value }: Pick<MonitoredItemNotification, 'value'>): void {
  (MonitoredItem.prototype as unknown as Internals)._setOverflowBit.call(this, { value });
}

function enqueue(item: MonitoredItem, notification: MonitoredItemNotification): void {
  const internals = item as unknown as Internals;
  // A queue of one is overwritten, and the client must still learn that the value's meaning changed.
  const replaced = item.queueSize === 1 ? (item.queue[0] as MonitoredItemNotification | undefined) : undefined;
  if (replaced?.value.statusCode.hasSemanticChangedBit) markNewMeaning(notification.value);
  internals.triggerLinkedItems();
  // node-opcua would grow an empty array, and V8 would make room for 17.
  if (item.queueSize === 1) item.queue = [notification];
  else internals._enqueue_notification(notification);
}
