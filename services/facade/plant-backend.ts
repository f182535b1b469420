import {
  AttributeIds,
  type BrowseDescription,
  type BrowsePath,
  type BrowsePathResult,
  type BrowseResult,
  type CallMethodRequest,
  type CallMethodResultOptions,
  DataValue,
  type ICompactBackend,
  type ISessionContext,
  type NodeId,
  type NodeIdLike,
  type ReadValueId,
  type ReadValueIdOptions,
  type ReferenceDescription,
  resolveNodeId,
  type StatusCode,
  StatusCodes,
  TimestampsToReturn,
  type WriteValue,
} from 'node-opcua';
import { isBad } from '../../libs/core/values/status.ts';
import type { TagAccess } from '../../libs/data/tag-access/types.ts';
import type { FoundNode } from '../../libs/hosts/opcua/internals/pushed-items.ts';
import { toUaStatus } from '../../libs/hosts/opcua/variant.ts';
import type { ServiceContext } from '../../libs/platform/runtime/service.ts';
import type { Principal } from '../../libs/security/auth/principal.ts';
import { callMethod } from './method-call.ts';
import { MonitoredNode, type MonitoringHost } from './monitoring/monitored-node.ts';
import { absent, applyIndexRange, readAttribute, sampleToDataValue, stamp } from './space/attributes.ts';
import { Browser } from './space/browser.ts';
import type { PlantSpace } from './space/plant-space.ts';
import { toTagWrite } from './write-request.ts';

export interface BackendOptions extends MonitoringHost {
  readonly tags: Pick<TagAccess, 'read' | 'write' | 'call'>;
  readonly recordOperation: ServiceContext['recordOperation'];
}

/** Serves the plant's namespaces. node-opcua hands this every NodeId in them, and answers for the others itself. */
export class PlantBackend implements ICompactBackend {
  readonly #options: BackendOptions;
  readonly #space: PlantSpace;
  readonly #browser: Browser;
  #fetched: ReadonlyMap<object, DataValue> | undefined;

  constructor(options: BackendOptions) {
    this.#options = options;
    this.#space = options.space;
    this.#browser = new Browser(options.space);
  }

  get namespaces(): ReadonlySet<number> {
    return this.#space.namespaces;
  }

  /** Reads a request's tags in one call, then runs `answer`, during which `read` gives those samples. */
  async fetch(items: readonly ReadValueId[], maxAgeMs: number, answer: () => void): Promise<void> {
    this.#fetched = await this.gather(items, maxAgeMs);
    try {
      answer();
    } finally {
      this.#fetched = undefined;
    }
  }

  /** The values of those items that are tags. */
  async gather(items: readonly ReadValueId[], maxAgeMs: number): Promise<ReadonlyMap<object, DataValue>> {
    const started = performance.now();
    const fetched = new Map<object, DataValue>();
    const wanted = items.flatMap((item) => {
      const node = item.attributeId === AttributeIds.Value ? this.#space.find(item.nodeId) : undefined;
      return node?.kind === 'tag' ? [{ item, tag: node.tag, path: `${node.device.name}/${node.name}` }] : [];
    });
    if (wanted.length === 0) return fetched;
    const paths = wanted.map(({ path }) => path);
    const samples = await this.#options.tags.read(paths, { maxAgeMs });
    for (const [position, { item, tag }] of wanted.entries()) {
      const sample = samples[position];
      const node = this.#space.find(item.nodeId);
      // If a generation changed the tag meanwhile, the sample may be of either type; the feed's is of the new one.
      if (sample && node?.kind === 'tag' && node.tag === tag) fetched.set(item, sampleToDataValue(sample, tag));
    }
    const succeeded = samples.some(({ status }) => !isBad(status));
    this.#options.recordOperation('Read', succeeded, performance.now() - started);
    return fetched;
  }

  read(
    context: ISessionContext | null,
    options: ReadValueIdOptions,
    _maxAge: number,
    timestamps = TimestampsToReturn.Both,
    fetched = this.#fetched,
  ): DataValue {
    const item = options as ReadValueId;
    if (item.dataEncoding?.name && this.#space.find(item.nodeId)?.kind === 'tag') {
      return new DataValue({ statusCode: StatusCodes.BadDataEncodingInvalid });
    }
    const dataValue = fetched?.get(item) ?? this.#readNow(context, item);
    return stamp(applyIndexRange(dataValue, item.indexRange), timestamps);
  }

  /** The whole request as one call, in its order. The node shows the new value only once the device does. */
  async write(context: ISessionContext | null, items: WriteValue[]): Promise<StatusCode[]> {
    const started = performance.now();
    const principal: Principal | undefined = this.#options.principalOf(context);
    if (principal === undefined) return items.map(() => StatusCodes.BadUserAccessDenied);
    const writes = items.map((item) => toTagWrite(this.#space, item));
    const results = (await this.#options.tags.write(principal, writes)).map(({ status }) => toUaStatus(status));
    const succeeded = results.every((status) => !isBad(status.value));
    this.#options.recordOperation('Write', succeeded, performance.now() - started);
    return results;
  }

  async call(context: ISessionContext | null, request: CallMethodRequest): Promise<CallMethodResultOptions> {
    const started = performance.now();
    const result = await callMethod(this.#space, this.#options.tags, this.#options.principalOf(context), request);
    this.#options.recordOperation('Call', result.statusCode?.isBad() === false, performance.now() - started);
    return result;
  }

  async browse(context: ISessionContext | null, description: BrowseDescription): Promise<BrowseResult> {
    const started = performance.now();
    const result = await this.#browser.browse(context, description);
    this.#options.recordOperation('Browse', result.statusCode.isGood(), performance.now() - started);
    return result;
  }

  /** Objects reaches the namespaces' folders by node-opcua's own references. */
  async references(): Promise<ReferenceDescription[]> {
    return [];
  }

  async translate(browsePath: BrowsePath): Promise<BrowsePathResult | null> {
    return this.#browser.translate(browsePath);
  }

  findNode(like: NodeIdLike): FoundNode {
    const nodeId = resolveNodeId(like);
    const node = this.#space.find(nodeId);
    const stored = node === undefined ? this.#space.addressSpace.findNode(nodeId) : null;
    if (node === undefined && (stored !== null || !this.#space.isInDoubt(nodeId))) return stored;
    return new MonitoredNode(this.#options, nodeId, node).asFound();
  }

  /** For an item on a node that is not looked up yet. */
  standIn(nodeId: NodeId): FoundNode {
    return new MonitoredNode(this.#options, nodeId).asFound();
  }

  #readNow(context: ISessionContext | null, { nodeId, attributeId }: ReadValueId): DataValue {
    const node = this.#space.find(nodeId);
    if (node !== undefined) return readAttribute(node, attributeId, () => this.#options.principalOf(context));
    const stored = this.#space.addressSpace.findNode(nodeId);
    return stored?.readAttribute(context, attributeId) ?? absent(this.#space, nodeId);
  }
}
