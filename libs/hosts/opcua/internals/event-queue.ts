// node-opcua queues only events that are nodes, and would need some fifty nodes for each condition.
import { EventFieldList, MonitoredItem, type Variant } from 'node-opcua';
import { Backlog } from './backlog.ts';
import { expectInternals } from './check.ts';

interface Internals {
  _adjust_queue_to_match_new_queue_size(): void;
  _on_opcua_event(event: unknown): void;
}

expectInternals('event-queue', MonitoredItem.prototype, {
  modify: ['method/2', 'this._adjust_queue_to_match_new_queue_size()'],
  __start_sampling: ['method/1', 'this._on_opcua_event.bind(this)'],
  _on_opcua_event: ['method/1', '.whereClause'],
  _enqueue_notification: ['method/1', 'this.queue.length > this.queueSize'],
});

/** Keeps a client's requests and filters from costing events. For a new item, before it starts. */
export function guardEventItem(item: MonitoredItem): void {
  const internals = item as unknown as Internals;
  // ModifyMonitoredItems would cut a flood down to the length that the client asks for.
  internals._adjust_queue_to_match_new_queue_size = () => {
    item.queueSize = Math.max(item.queueSize, item.queue.length);
  };
  const receive = internals._on_opcua_event.bind(item);
  internals._on_opcua_event = (event) => {
    try {
      receive(event);
    } catch {
      // For its own events, such as a model change, node-opcua evaluates the where clause, and throws on mixed types.
    }
  };
}

/** Gives a new item those of node-opcua's own events, such as a model change, that are raised while `admits` holds. */
export function screenEvents(item: MonitoredItem, admits: () => boolean): void {
  const internals = item as unknown as Internals;
  const receive = internals._on_opcua_event.bind(item);
  internals._on_opcua_event = (event) => {
    if (admits()) receive(event);
  };
}

/** Queues an event however long the queue is, and returns its entry there. */
export function queueEvent(item: MonitoredItem, fields: Variant[]): object {
  const notification = new EventFieldList(null);
  notification.clientHandle = item.clientHandle;
  notification.eventFields = fields;
  item.queue.push(notification);
  // Or one of node-opcua's own events would push an alarm out.
  item.queueSize = Math.max(item.queueSize, item.queue.length + 100);
  Backlog.of(item)?.charge(notification);
  return notification;
}
