// Where node-opcua's Subscription is extended.
import type { MonitoredItem, Subscription } from 'node-opcua';

type Notification = ReturnType<MonitoredItem['extractMonitoredItemNotifications']>[number];

interface Internals {
  _addNotificationMessage(notification: Notification, monitoredItemId: number): void;
}

/**
 * The items of a subscription that may have something to publish. node-opcua would ask every item, several times in
 * each publishing interval, which makes an idle item cost as much as a busy one.
 */
export class ReadyItems {
  /** Items on node-opcua's own nodes, which do not tell when they queue a notification. */
  readonly #unannounced = new Set<MonitoredItem>();
  readonly #announced = new Set<MonitoredItem>();

  constructor(subscription: Subscription) {
    Object.defineProperty(subscription, 'hasUncollectedMonitoredItemNotifications', { get: () => this.#any() });
    subscription._harvestMonitoredItems = () => this.#harvest(subscription as unknown as Internals);
    subscription.on('removeMonitoredItem', (item: MonitoredItem) => {
      this.#unannounced.delete(item);
      this.#announced.delete(item);
    });
  }

  alwaysAsk(item: MonitoredItem): void {
    this.#unannounced.add(item);
  }

  announce(item: MonitoredItem): void {
    this.#announced.add(item);
  }

  #any(): boolean {
    for (const item of this.#announced) if (item.hasMonitoredItemNotifications) return true;
    for (const item of this.#unannounced) if (item.hasMonitoredItemNotifications) return true;
    return false;
  }

  #harvest(subscription: Internals): void {
    const announced = [...this.#announced];
    this.#announced.clear();
    for (const item of announced) {
      collect(subscription, item);
      // An item that only samples keeps its queue until it is triggered or set to report.
      if (item.hasMonitoredItemNotifications) this.#announced.add(item);
    }
    for (const item of this.#unannounced) collect(subscription, item);
  }
}

function collect(subscription: Internals, item: MonitoredItem): void {
  for (const notification of item.extractMonitoredItemNotifications()) {
    subscription._addNotificationMessage(notification, item.monitoredItemId);
  }
}
