// node-opcua asks every item of a subscription for notifications, several times in each publishing interval, which
// makes an idle item cost as much as a busy one. And it bounds what waits only by counts that the client chooses.
import {
  DataChangeNotification,
  EventNotificationList,
  MonitoredItem,
  MonitoredItemNotification,
  type NotificationMessage,
  type ServerSession,
  ServerSidePublishEngine,
  Subscription,
} from 'node-opcua';
import { expectInternals } from './check.ts';
import { bytesOf, bytesOfAll, notificationBytes } from './notification-bytes.ts';

interface SubscriptionInternals {
  _addNotificationMessage(notification: unknown, monitoredItemId: number): void;
  _pending_notifications: { values(): Iterable<{ readonly notification: object }> };
  _sent_notification_messages: NotificationMessage[];
}

interface ItemInternals {
  _enqueue_notification(notification: object): void;
  _setOverflowBit(notification: Pick<MonitoredItemNotification, 'value'>): void;
  _triggeredNotifications?: MonitoredItem['queue'];
}

expectInternals('backlog', Subscription.prototype, {
  hasUncollectedMonitoredItemNotifications: ['getter', '.hasMonitoredItemNotifications'],
  _harvestMonitoredItems: ['method/0', '.extractMonitoredItemNotifications()', 'this._addNotificationMessage('],
  _addNotificationMessage: ['method/2', 'this._pending_notifications.push('],
  takePendingNotifications: ['method/0', 'this._pending_notifications.values()'],
  discardOldSentNotifications: ['method/0', 'this._sent_notification_messages.splice('],
});
expectInternals('backlog', MonitoredItem.prototype, {
  _enqueue_notification: ['method/1'],
  _setOverflowBit: ['method/1'],
  trigger: ['method/0', 'this._triggeredNotifications'],
});
expectInternals('backlog', ServerSidePublishEngine.prototype, {
  _purge_dangling_subscription: ['method/1', 'this._closed_subscriptions'],
});

/** Whoever keeps account of many backlogs. */
export interface Ledger {
  /** The most that a subscription takes from its items at once. What it has taken cannot be cut any more. */
  readonly harvestBytes: number;
  grew(bytes: number): void;
}

const unlimited: Ledger = { harvestBytes: Number.POSITIVE_INFINITY, grew: () => undefined };
/** Cutting a queue of events leaves this many. */
const eventsOfLoss = 2;
const backlogs = new WeakMap<Subscription, Backlog>();
const messageBytes = new WeakMap<NotificationMessage, number>();

/** What a subscription holds for its client: in its items' queues, ready to send, and sent but not acknowledged. */
export class Backlog {
  readonly subscription: Subscription;
  readonly #inner: SubscriptionInternals;
  readonly #ledger: Ledger;
  readonly #announced = new Set<MonitoredItem>();
  readonly #unannounced = new Set<MonitoredItem>();
  readonly #onLostEvents = new WeakMap<MonitoredItem, () => void>();
  /** Upper bounds, which cost an addition to keep. They miss what node-opcua drops by itself, until `recount`. */
  #queuedBytes = 0;
  #readyBytes = 0;
  /** Of any notification so far. It bounds a sent message without a look at each of its thousands. */
  #largestBytes = 0;
  /** The first notification since the last harvest, or that harvest if it left some. */
  #waitingSince: number | undefined;

  static of({ $subscription }: MonitoredItem): Backlog | undefined {
    return $subscription && backlogs.get($subscription as Subscription);
  }

  /** From now on the subscription asks only the items that were given to `announce` or `poll`. */
  constructor(subscription: Subscription, ledger: Ledger = unlimited) {
    this.subscription = subscription;
    this.#inner = subscription as unknown as SubscriptionInternals;
    this.#ledger = ledger;
    backlogs.set(subscription, this);
    Object.defineProperty(subscription, 'hasUncollectedMonitoredItemNotifications', { get: () => this.#hasAny() });
    subscription._harvestMonitoredItems = () => this.#harvest();
    subscription.on('removeMonitoredItem', (item) => this.#announced.delete(item) || this.#unannounced.delete(item));
    subscription.on('terminated', () => this.#release());
  }

  /** Undefined once the subscription has outlived it. */
  get session(): ServerSession | undefined {
    return this.subscription.$session;
  }

  /** At least what it holds. Right after `recount`, just that. */
  get bytes(): number {
    let bytes = this.#queuedBytes + (this.subscription.hasPendingNotifications ? this.#readyBytes : 0);
    for (const message of this.#inner._sent_notification_messages) {
      bytes +=
        messageBytes.get(message) ??
        contentsOf(message).reduce((sum, { length }) => sum + length * this.#largestBytes, notificationBytes);
    }
    return bytes;
  }

  /** Whether its client has let notifications wait for well over a publishing interval. */
  get stalled(): boolean {
    if (this.#queuedBytes === 0 || this.#waitingSince === undefined) return false;
    return performance.now() - this.#waitingSince > 2 * this.subscription.publishingInterval + 1000;
  }

  /** The item has queued this notification. */
  announce(item: MonitoredItem, notification: object): void {
    this.#announced.add(item);
    this.charge(notification);
  }

  /** For an item that node-opcua fills itself, and that so does not tell. */
  poll(item: MonitoredItem): void {
    this.#unannounced.add(item);
    const inner = item as unknown as ItemInternals;
    const enqueue = inner._enqueue_notification.bind(item);
    inner._enqueue_notification = (notification) => {
      enqueue(notification);
      this.charge(notification);
    };
  }

  charge(notification: object): void {
    const bytes = bytesOf(notification);
    if (bytes > this.#largestBytes) this.#largestBytes = bytes;
    this.#queuedBytes += bytes;
    this.#waitingSince ??= performance.now();
    this.#ledger.grew(bytes);
  }

  /** Events have no overflow bit: `tell` is called in its place, once the item's queue has been emptied. */
  onLostEvents(item: MonitoredItem, tell: () => void): void {
    this.#onLostEvents.set(item, tell);
  }

  /** Every item has room for one small value besides, or a large subscription could not get its first values. */
  recount(): void {
    for (const message of this.#inner._sent_notification_messages) bytesOfMessage(message);
    this.#queuedBytes = 0;
    for (const item of this.#items()) {
      const bytes = bytesOfAll(item.queue) + bytesOfAll(triggeredOf(item));
      this.#queuedBytes += Math.max(0, bytes - notificationBytes);
    }
    this.#readyBytes = 0;
    for (const { notification } of this.#inner._pending_notifications.values())
      this.#readyBytes += bytesOf(notification);
  }

  /** Forgets the oldest sent messages, which the client can then not have again, until that has freed `bytes`. */
  forgetSent(bytes: number): number {
    const sent = this.#inner._sent_notification_messages;
    let freed = 0;
    while (freed < bytes && sent.length > 0) freed += bytesOfMessage(sent.shift() as NotificationMessage);
    return freed;
  }

  /** Cuts each queue to this share of its length, as if it had overflowed. The newest value always stays. */
  cutQueues(share: number): void {
    for (const item of this.#items()) {
      const tell = this.#onLostEvents.get(item);
      for (const queue of [triggeredOf(item), item.queue]) {
        if (tell === undefined) cut(item, queue, Math.max(1, Math.floor(queue.length * share)));
        else if (queue.length > eventsOfLoss) {
          queue.length = 0;
          tell();
        }
      }
    }
    this.recount();
  }

  *#items(): Generator<MonitoredItem> {
    yield* this.#announced;
    yield* this.#unannounced;
  }

  #hasAny(): boolean {
    for (const item of this.#announced) if (item.hasMonitoredItemNotifications) return true;
    for (const item of this.#unannounced) if (item.hasMonitoredItemNotifications) return true;
    return false;
  }

  #harvest(): void {
    const { harvestBytes } = this.#ledger;
    const wasReady = this.subscription.hasPendingNotifications;
    const items = [...this.#announced];
    this.#announced.clear();
    let taken = 0;
    for (const item of items) {
      if (taken < harvestBytes) taken += this.#collect(item);
      // An item that only samples keeps its queue until it is triggered or set to report.
      if (item.hasMonitoredItemNotifications) this.#announced.add(item);
    }
    for (const item of this.#unannounced) taken += this.#collect(item);
    const leftSome = this.#hasAny();
    this.#queuedBytes = leftSome ? Math.max(0, this.#queuedBytes - taken) : 0;
    this.#readyBytes = (wasReady ? this.#readyBytes : 0) + taken;
    this.#waitingSince = leftSome ? performance.now() : undefined;
  }

  #collect(item: MonitoredItem): number {
    let bytes = 0;
    for (const notification of item.extractMonitoredItemNotifications()) {
      this.#inner._addNotificationMessage(notification, item.monitoredItemId);
      bytes += bytesOf(notification);
    }
    return bytes;
  }

  /** node-opcua keeps an expired subscription whole until it can tell the client, which for an orphan is never. */
  #release(): void {
    const { $session, publishEngine, id } = this.subscription;
    this.#inner._sent_notification_messages = [];
    if ($session !== undefined) return;
    queueMicrotask(() => (publishEngine as ServerSidePublishEngine | undefined)?._purge_dangling_subscription(id));
  }
}

function triggeredOf(item: MonitoredItem): MonitoredItem['queue'] {
  return (item as unknown as ItemInternals)._triggeredNotifications ?? [];
}

/** Part 4, 5.13.1.5: the value that follows the lost ones has the overflow bit. */
function cut(item: MonitoredItem, queue: MonitoredItem['queue'], length: number): void {
  if (queue.length <= length) return;
  const at = item.discardOldest ? 0 : length - 1;
  queue.splice(at, queue.length - length);
  const next = queue[at];
  if (next instanceof MonitoredItemNotification) (item as unknown as ItemInternals)._setOverflowBit(next);
}

/** Remembers what it finds. */
function bytesOfMessage(message: NotificationMessage): number {
  const bytes =
    messageBytes.get(message) ?? contentsOf(message).reduce((sum, list) => sum + bytesOfAll(list), notificationBytes);
  messageBytes.set(message, bytes);
  return bytes;
}

function contentsOf({ notificationData }: NotificationMessage): (readonly object[])[] {
  return (notificationData ?? []).map((data) => {
    if (data instanceof DataChangeNotification) return data.monitoredItems ?? [];
    return data instanceof EventNotificationList ? (data.events ?? []) : [];
  });
}
