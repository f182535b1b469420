import {
  AttributeIds,
  DataChangeFilter,
  DataChangeTrigger,
  DataType,
  DataValue,
  DeadbandType,
  type ISessionContext,
  type MonitoredItem,
  MonitoredItemNotification,
  makeNodeId,
  NodeClass,
  type NodeId,
  QualifiedName,
  StatusCode,
  StatusCodes,
  sameVariant,
  type Variant,
} from 'node-opcua';
import { servedType, type TagConfig } from '../../../libs/core/model/device.ts';
import { Status } from '../../../libs/core/values/status.ts';
import { type Sample, sameValue } from '../../../libs/core/values/value.ts';
import { type Enqueue, PushingNode, sessionContextOf } from '../../../libs/hosts/opcua/internals/pushed-items.ts';
import { isPlainScalar, ScalarNotification } from '../../../libs/hosts/opcua/internals/scalar-notification.ts';
import { dataTypes, toVariant } from '../../../libs/hosts/opcua/variant.ts';
import type { Principal } from '../../../libs/security/auth/principal.ts';
import {
  absent,
  applyIndexRange,
  dataTypeOf,
  minimumSamplingMs,
  readAttribute,
  sampleToDataValue,
  serverTimeFor,
  sourceTimeOf,
  stamp,
  wantsSourceTime,
} from '../space/attributes.ts';
import { isRangeGiven } from '../space/index-range.ts';
import { deviceNameOf } from '../space/node-ids.ts';
import { browseNameOf, nodeClassOf, type PlantNode, propertiesOf, type VariableNode } from '../space/plant-node.ts';
import type { PlantSpace } from '../space/plant-space.ts';
import { withinDeadband } from './deadband.ts';
import { type Deferrable, defer } from './deferred.ts';
import type { Watch } from './watches.ts';

export interface MonitoringHost {
  readonly space: PlantSpace;
  principalOf(context: ISessionContext | null): Principal | undefined;
  /** Without it, whoever has a session may. */
  mayRead?(context: ISessionContext | null): boolean;
}

/** A change may come this much of an interval early, or a scan of the same period would lag by its own jitter. */
const earlyShare = 0.1;

/**
 * The node of one monitored item, as node-opcua sees it. Changes are pushed to the item, no more often than its
 * sampling interval; nothing samples. It holds the NodeId, so it outlasts changes to the tag and even its removal.
 */
export class MonitoredNode extends PushingNode implements Watch, Deferrable {
  readonly nodeId: NodeId;
  readonly nodeClass: NodeClass;
  readonly deviceName: string;
  readonly #host: MonitoringHost;
  /** As last found. It stays while the node is gone, to be compared with what returns. */
  #node: PlantNode | undefined;
  /** The same as `#node` while the item follows a tag's value. */
  #followed: VariableNode | undefined;
  #item: MonitoredItem | undefined;
  #release: (() => void) | undefined;
  #enqueue: Enqueue | undefined;
  /** The status of the last sample looked at, before any index range. */
  #seenStatus = -1;
  #lastStatus = -1;
  #lastValue: Variant | number | boolean | undefined;
  #lastTime: Date | null = null;
  #newMeaning = false;
  #dueAt = 0;
  #deferredTo = 0;
  #unsent = false;

  /** Without `node` it stands for a tag that a site may turn out to have. */
  constructor(host: MonitoringHost, nodeId: NodeId, node?: PlantNode) {
    super();
    this.#host = host;
    this.#node = node;
    this.nodeId = nodeId;
    this.nodeClass = node ? nodeClassOf(node) : NodeClass.Variable;
    this.deviceName = deviceNameOf(nodeId) ?? '';
  }

  get index(): number | undefined {
    return this.#followed?.index;
  }

  get browseName(): QualifiedName {
    return this.#node ? browseNameOf(this.#node) : new QualifiedName(null);
  }

  get dataType(): NodeId | undefined {
    // A deadband is given the benefit of the doubt.
    if (this.#node === undefined) return makeNodeId(DataType.Double);
    const node = this.#host.space.find(this.nodeId);
    return node === undefined || node.kind === 'folder' ? this.nodeId : dataTypeOf(node);
  }

  get minimumSamplingInterval(): number {
    return minimumSamplingMs;
  }

  readAttribute(context: ISessionContext | null, id: AttributeIds): DataValue {
    const { space } = this.#host;
    if (this.#host.mayRead?.(context) === false) return new DataValue({ statusCode: StatusCodes.BadUserAccessDenied });
    const node = space.find(this.nodeId);
    if (node === undefined) return absent(space, this.nodeId);
    return readAttribute(node, id, () => this.#host.principalOf(context));
  }

  /** node-opcua accepts a percent deadband only on a node that has an EURange. */
  getChildByName(name: string): object | null {
    if (this.#node === undefined) return {};
    return (this.#node.kind === 'tag' && propertiesOf(this.#node).find(({ kind }) => kind === name)) || null;
  }

  /** Also takes up a running item's new sampling interval. */
  start(item: MonitoredItem, enqueue: Enqueue): void {
    const { watches } = this.#host.space;
    watches.delete(this);
    this.#item = item;
    this.#enqueue = enqueue;
    this.#dueAt = 0;
    this.#bind();
    watches.add(this);
    if (this.#unsent) this.#look(performance.now());
  }

  stop(): void {
    this.#host.space.watches.delete(this);
    this.#item = undefined;
    this.#followed = undefined;
    this.#unsent = false;
    this.#release?.();
    this.#release = undefined;
  }

  /** Queues the present value, changed or not. */
  report(): void {
    this.#lastStatus = -1;
    this.#look(performance.now());
  }

  rebind(): void {
    const before = this.#followed;
    this.#bind();
    // A tag that is still there needs no notification: its feed reports the samples that differ.
    if (before === undefined || this.#followed === undefined || this.#newMeaning) this.#look(performance.now());
  }

  offer(now: number): void {
    const node = this.#followed;
    if (node === undefined) return;
    // A new status never waits: a value must not stay Good for the rest of a long sampling interval.
    if (now >= this.#dueAt || node.device.feed.sample(node.index).status !== this.#seenStatus) {
      this.#look(now);
      return;
    }
    this.#unsent = true;
    if (this.#deferredTo !== this.#dueAt) defer(this, this.#dueAt, now);
    this.#deferredTo = this.#dueAt;
  }

  resume(now: number): void {
    this.#deferredTo = 0;
    if (this.#unsent) this.offer(now);
  }

  #bind(): void {
    const item = this.#item;
    const before = this.#node;
    const denied = item !== undefined && this.#host.mayRead?.(sessionContextOf(item)) === false;
    const node = denied ? undefined : this.#host.space.find(this.nodeId);
    this.#node = node ?? before;
    this.#followed = node?.kind === 'tag' && item?.itemToMonitor.attributeId === AttributeIds.Value ? node : undefined;
    if (before?.kind === 'tag' && this.#followed && !sameMeaning(before.tag, this.#followed.tag))
      this.#newMeaning = true;
    // The new demand comes first, so that polling does not pause in between.
    const release = this.#release;
    this.#release = item && this.#followed && demand(this.#followed, item.samplingInterval);
    release?.();
  }

  /** Takes one sample, and queues it if the item's filter lets it pass. */
  #look(now: number): void {
    const item = this.#item;
    if (item === undefined) return;
    const node = this.#followed;
    if (node?.device.feed.remote?.isComing(node.index)) return;
    const sample = node?.device.feed.sample(node.index);
    this.#unsent = false;
    this.#seenStatus = sample?.status ?? -1;
    this.#dueAt = now + item.samplingInterval * (1 - earlyShare);
    if (node && sample && this.#lookAtScalar(item, sample, node.tag)) return;
    const { attributeId, indexRange } = item.itemToMonitor;
    const whole =
      node && sample ? sampleToDataValue(sample, node.tag) : this.readAttribute(sessionContextOf(item), attributeId);
    const dataValue = applyIndexRange(whole, indexRange);
    if (!this.#newMeaning && !this.#passes(item, dataValue)) return;
    this.#lastStatus = dataValue.statusCode.value;
    this.#lastValue = dataValue.value;
    this.#lastTime = dataValue.sourceTimestamp;
    if (this.#newMeaning) markNewMeaning(dataValue);
    this.#newMeaning = false;
    const notification = new MonitoredItemNotification(null);
    notification.clientHandle = item.clientHandle;
    notification.value = stamp(dataValue, item.timestampsToReturn);
    this.#queue(item, notification);
  }

  /** The short way, for a Good number or boolean of which the client wants every change. False for any other. */
  #lookAtScalar(item: MonitoredItem, sample: Sample, tag: TagConfig): boolean {
    const { value, status } = sample;
    if (status !== Status.Good || (typeof value !== 'number' && typeof value !== 'boolean')) return false;
    const dataType = dataTypes[servedType(tag)];
    if (this.#newMeaning || !isPlainScalar(dataType) || !wantsWholeChanges(item)) return false;
    const last = typeof this.#lastValue === 'object' ? this.#lastValue.value : this.#lastValue;
    if (this.#lastStatus === status && sameValue(last, value)) return true;
    this.#lastStatus = status;
    this.#lastValue = value;
    this.#lastTime = sourceTimeOf(sample);
    const { clientHandle, timestampsToReturn: wanted } = item;
    const sourceTime = wantsSourceTime(wanted) ? this.#lastTime : null;
    this.#queue(item, new ScalarNotification(clientHandle, dataType, value, sourceTime, serverTimeFor(wanted)));
    return true;
  }

  #queue(item: MonitoredItem, notification: MonitoredItemNotification | ScalarNotification): void {
    // A queue of one is overwritten, and the client must still learn that the value's meaning changed.
    const replaced = item.queueSize === 1 ? (item.queue[0] as MonitoredItemNotification | undefined) : undefined;
    if (replaced?.value.statusCode.hasSemanticChangedBit) markNewMeaning(notification.value);
    this.#enqueue?.(item, notification);
  }

  #lastVariant(): Variant | undefined {
    const last = this.#lastValue;
    if (last === undefined || typeof last === 'object') return last;
    return this.#followed && toVariant(last, servedType(this.#followed.tag));
  }

  #passes({ filter }: MonitoredItem, { statusCode, value, sourceTimestamp }: DataValue): boolean {
    const last = this.#lastVariant();
    if (last === undefined || statusCode.value !== this.#lastStatus) return true;
    if (filter instanceof DataChangeFilter) {
      if (filter.trigger === DataChangeTrigger.Status) return false;
      if (filter.deadbandType !== DeadbandType.None && this.#followed) {
        return !withinDeadband(filter, this.#followed.tag, last, value);
      }
      const byTime = filter.trigger === DataChangeTrigger.StatusValueTimestamp;
      if (byTime && sourceTimestamp?.getTime() !== this.#lastTime?.getTime()) return true;
    }
    return !sameVariant(last, value);
  }
}

/** Part 8: the bit tells a client to read units and range again. */
function markNewMeaning(dataValue: DataValue): void {
  dataValue.statusCode = StatusCode.makeStatusCode(dataValue.statusCode, 'SemanticChanged');
}

function wantsWholeChanges({ filter, itemToMonitor: { indexRange } }: MonitoredItem): boolean {
  if (isRangeGiven(indexRange)) return false;
  if (!(filter instanceof DataChangeFilter)) return true;
  return filter.trigger === DataChangeTrigger.StatusValue && filter.deadbandType === DeadbandType.None;
}

function demand({ device: { feed }, tag }: VariableNode, intervalMs: number): (() => void) | undefined {
  return feed.remote || (tag.scan ?? feed.device.scan) === 'demand' ? feed.demand(tag.name, intervalMs) : undefined;
}

function sameMeaning(a: TagConfig, b: TagConfig): boolean {
  const sameRange = a.range?.[0] === b.range?.[0] && a.range?.[1] === b.range?.[1];
  const sameUnits = a.units === b.units && a.upstreamUnits?.unitId === b.upstreamUnits?.unitId;
  return sameRange && sameUnits && a.count === b.count && servedType(a) === servedType(b);
}
