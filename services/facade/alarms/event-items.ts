import {
  type AddressSpace,
  AttributeIds,
  EventFilter,
  type MonitoredItem,
  MonitoringMode,
  type NodeId,
  ObjectTypeIds,
  type Subscription,
} from 'node-opcua';
import { Backlog } from '../../../libs/hosts/opcua/internals/backlog.ts';
import { guardEventItem, queueEvent } from '../../../libs/hosts/opcua/internals/event-queue.ts';
import { serverEvent, type UaEvent } from './event-fields.ts';
import { type CompiledFilter, compileFilter } from './event-filter.ts';

/** Besides the room for a flood. It is node-opcua's longest queue. */
const baseRoom = 5000;

/** A monitored item on a notifier. */
export class EventItem {
  readonly item: MonitoredItem;
  readonly subscription: Subscription;
  readonly #space: AddressSpace;
  #compiled: { readonly of: EventFilter; readonly filter: CompiledFilter } | undefined;
  #overflowMark: object | undefined;
  #refreshEnd: object | undefined;

  constructor(item: MonitoredItem, subscription: Subscription, space: AddressSpace) {
    this.item = item;
    this.subscription = subscription;
    this.#space = space;
  }

  get notifier(): NodeId {
    return this.item.itemToMonitor.nodeId as NodeId;
  }

  /** Whether the end of its last refresh is still to be published. */
  get isRefreshing(): boolean {
    return this.item.queue.some((queued) => queued === this.#refreshEnd);
  }

  /**
   * Clients ask for short queues, and a flood is when alarms matter most: the queue grows by `floodRoom`. Past that,
   * the client is told that it has lost events and must refresh.
   */
  offer(event: UaEvent, floodRoom: number): void {
    if (!this.#filter()?.admits(event)) return;
    const { queue } = this.item;
    if (queue.length < baseRoom + floodRoom) this.force(event);
    else if (queue.at(-1) !== this.#overflowMark) this.tellOfLoss();
  }

  tellOfLoss(): void {
    this.force(serverEvent(ObjectTypeIds.EventQueueOverflowEventType, 'Events were lost'));
    this.#overflowMark = this.force(serverEvent(ObjectTypeIds.RefreshRequiredEventType, 'Refresh the conditions'));
  }

  refresh(events: readonly UaEvent[], start: UaEvent, end: UaEvent): void {
    this.force(start);
    for (const event of events) if (this.#filter()?.admits(event)) this.force(event);
    this.#refreshEnd = this.force(end);
  }

  /** Queues an event whatever the where clause says, as Part 9 asks for those about a refresh. */
  force(event: UaEvent): object | undefined {
    const filter = this.#filter();
    return filter && queueEvent(this.item, filter.select(event));
  }

  #filter(): CompiledFilter | undefined {
    const { filter, monitoringMode } = this.item;
    if (monitoringMode === MonitoringMode.Disabled || monitoringMode === MonitoringMode.Invalid) return undefined;
    if (!(filter instanceof EventFilter)) return undefined;
    if (this.#compiled?.of !== filter) this.#compiled = { of: filter, filter: compileFilter(this.#space, filter) };
    return this.#compiled.filter;
  }
}

/** Every event item of the server. */
export class EventItems {
  readonly #space: AddressSpace;
  readonly #byNotifier = new Map<string, Set<EventItem>>();

  constructor(space: AddressSpace) {
    this.#space = space;
  }

  get isEmpty(): boolean {
    return this.#byNotifier.size === 0;
  }

  adopt(subscription: Subscription): void {
    const own = new Map<MonitoredItem, EventItem>();
    subscription.on('monitoredItem', (item: MonitoredItem) => {
      if (item.itemToMonitor.attributeId !== AttributeIds.EventNotifier) return;
      guardEventItem(item);
      const added = new EventItem(item, subscription, this.#space);
      Backlog.of(item)?.onLostEvents(item, () => added.tellOfLoss());
      const key = added.notifier.toString();
      own.set(item, added);
      this.#byNotifier.set(key, (this.#byNotifier.get(key) ?? new Set<EventItem>()).add(added));
    });
    const drop = (item: MonitoredItem): void => {
      const gone = own.get(item);
      if (gone === undefined) return;
      own.delete(item);
      for (const [key, items] of this.#byNotifier)
        if (items.delete(gone) && items.size === 0) this.#byNotifier.delete(key);
    };
    subscription.on('removeMonitoredItem', drop);
    subscription.on('terminated', () => [...own.keys()].forEach(drop));
  }

  on(notifiers: readonly NodeId[]): EventItem[] {
    return notifiers.flatMap((notifier) => [...(this.#byNotifier.get(notifier.toString()) ?? [])]);
  }

  all(): EventItem[] {
    return [...this.#byNotifier.values()].flatMap((items) => [...items]);
  }
}
