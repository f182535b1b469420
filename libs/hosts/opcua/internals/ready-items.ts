// node-opcua asks every item of a subscription for notifications, several times in each publishing interval, which
// makes an idle item cost as much as a busy one.
import { type MonitoredItem, Subscription } from 'node-opcua';
import { expectInternals } from './check.ts';

interface Internals {
  _addNotificationMessage(notification: unknown, monitoredItemId: number): void;
}

expectInternals('ready-items', Subscription.prototype, {
  hasUncollectedMonitoredItemNotifications: ['getter', '.hasMonitoredItemNotifications'],
  _harvestMonitoredItems: ['method/0', '.extractMonitoredItemNotifications()', 'this._addNotificationMessage('],
  _addNotificationMessage: ['method/2'],
});

/**
 * Makes the subscription ask only the items that are put into these sets: into `announced` whenever they queue a
 * notification, or into `unannounced` once, if they are on node-opcua's own nodes and so do not tell.
 */
export function askOnlyReady(subscription: Subscription): Record<'announced' | 'unannounced', Set<MonitoredItem>> {
  const announced = new Set<MonitoredItem>();
  const unannounced = new Set<MonitoredItem>();
  function hasAny(): boolean {
    for (const item of announced) if (item.hasMonitoredItemNotifications) return true;
    for (const item of unannounced) if (item.hasMonitoredItemNotifications) return true;
    return false;
  }
  Object.defineProperty(subscription, 'hasUncollectedMonitoredItemNotifications', { get: hasAny });
  subscription._harvestMonitoredItems = () => {
    const items = [...announced];
    announced.clear();
    for (const item of items) {
      collect(subscription, item);
      // An item that only samples keeps its queue until it is triggered or set to report.
      if (item.hasMonitoredItemNotifications) announced.add(item);
    }
    for (const item of unannounced) collect(subscription, item);
  };
  subscription.on('removeMonitoredItem', (item: MonitoredItem) => announced.delete(item) || unannounced.delete(item));
  return { announced, unannounced };
}

function collect(subscription: Subscription, item: MonitoredItem): void {
  for (const notification of item.extractMonitoredItemNotifications()) {
    (subscription as unknown as Internals)._addNotificationMessage(notification, item.monitoredItemId);
  }
}
