import {
  type HistoryReadRequest,
  HistoryReadResult,
  type HistoryReadValueId,
  type ISessionContext,
  type NodeId,
  ReadEventDetails,
  ReadProcessedDetails,
  type ServerEngine,
  type ServerSession,
  StatusCodes,
  TimestampsToReturn,
} from 'node-opcua';
import { Status, StatusError } from '../../../libs/core/values/status.ts';
import { type HistoryReader, pageBytes, pageLimit } from '../../../libs/data/history/query.ts';
import type { TagAccess } from '../../../libs/data/tag-access/types.ts';
import { setHistoryRead } from '../../../libs/hosts/opcua/internals/backend.ts';
import { toUaStatus } from '../../../libs/hosts/opcua/variant.ts';
import type { Generation } from '../../../libs/plant/generations/generation.ts';
import type { ServiceContext } from '../../../libs/platform/runtime/service.ts';
import type { Principal } from '../../../libs/security/auth/principal.ts';
import { isRangeGiven } from '../space/index-range.ts';
import type { PlantSpace } from '../space/plant-space.ts';
import { advertise, listAggregates } from './advertise.ts';
import { Continuations, maxContinuationPoints } from './continuations.ts';
import { readEvents } from './events.ts';
import { type Reading, refusal } from './reading.ts';
import { historySourceOf } from './source.ts';
import { readUpstream } from './upstream.ts';
import { readValues } from './values.ts';

/** What the nodes of one response share, by `sizeOf`. The rest is left to continuation points. */
const responseBytes = 2 ** 21;
const nodesAtOnce = 8;

/** Who has the history of a node: the plant, or one of a centre's sites. */
export interface HistoryKeeper {
  readonly space: PlantSpace;
  readonly reader: HistoryReader;
  /** The way to the devices' own servers. */
  readonly tags?: TagAccess;
}

export interface HistoryOptions {
  readonly context: ServiceContext;
  readonly engine: ServerEngine;
  /** Rejects with a StatusError for a node whose history this session cannot read. */
  keeperOf(nodeId: NodeId, session: ISessionContext): Promise<HistoryKeeper>;
  principalOf(session: ISessionContext): Principal | undefined;
}

/** The HistoryRead service. Each node gets its own status. */
export class HistoryRead {
  readonly #options: HistoryOptions;
  readonly #sessions = new WeakMap<object, Continuations>();
  #generation: Generation | undefined;

  constructor(options: HistoryOptions) {
    const { engine } = options;
    this.#options = options;
    engine.serverCapabilities.maxHistoryContinuationPoints = maxContinuationPoints;
    engine.serverCapabilities.operationLimits.maxNodesPerHistoryReadData = maxContinuationPoints;
    engine.serverCapabilities.operationLimits.maxNodesPerHistoryReadEvents = maxContinuationPoints;
    engine.historyServerCapabilities.maxReturnDataValues = pageLimit;
    engine.historyServerCapabilities.maxReturnEventValues = pageLimit;
    setHistoryRead(engine, (session, request) => this.#read(session, request));
    listAggregates(engine);
  }

  apply(generation: Generation): Promise<void> {
    this.#generation = generation;
    return advertise(this.#options.engine, generation);
  }

  async #read(session: ISessionContext, request: HistoryReadRequest): Promise<HistoryReadResult[]> {
    const { context } = this.#options;
    const started = performance.now();
    const items = request.nodesToRead ?? [];
    const results: HistoryReadResult[] = [];
    const queue = items.entries();
    const work = async (): Promise<void> => {
      for (const [index, item] of queue) {
        results[index] = await this.#readNode(session, request, item, index).catch((err: unknown) => {
          if (!(err instanceof StatusError)) context.log.error({ err }, 'a history read failed');
          const status = err instanceof StatusError ? err.status : Status.BadInternalError;
          return new HistoryReadResult({ statusCode: toUaStatus(status) });
        });
      }
    };
    await Promise.all(Array.from({ length: nodesAtOnce }, work));
    const succeeded = results.some(({ statusCode }) => !statusCode.isBad());
    context.recordOperation('HistoryRead', succeeded, performance.now() - started);
    return results;
  }

  async #readNode(
    session: ISessionContext,
    request: HistoryReadRequest,
    item: HistoryReadValueId,
    index: number,
  ): Promise<HistoryReadResult> {
    const principal = this.#options.principalOf(session);
    if (principal === undefined || session.session === undefined) throw refusal(StatusCodes.BadUserAccessDenied);
    const points = this.#pointsOf(session.session as ServerSession);
    const { nodeId, continuationPoint } = item;
    const resumed = continuationPoint?.length ? points.take(nodeId, continuationPoint) : undefined;
    if (continuationPoint?.length && resumed === undefined) throw refusal(StatusCodes.BadContinuationPointInvalid);
    const result = new HistoryReadResult({ statusCode: StatusCodes.Good });
    if (request.releaseContinuationPoints) {
      resumed?.release?.();
      return result;
    }
    const bytes = Math.min(pageBytes, responseBytes / (request.nodesToRead?.length ?? 1));
    const keeper = await this.#options.keeperOf(nodeId, session);
    const reading = resumed ?? this.#begin(keeper, request, item, index);
    const { statusCode, historyData, rest } = await reading.next({ values: pageLimit, bytes });
    return Object.assign(result, { statusCode, historyData }, rest && { continuationPoint: points.add(nodeId, rest) });
  }

  #pointsOf(session: ServerSession): Continuations {
    const known = this.#sessions.get(session);
    if (known !== undefined) return known;
    const points = new Continuations();
    this.#sessions.set(session, points);
    session.once('session_closed', () => points.close());
    return points;
  }

  #begin(keeper: HistoryKeeper, request: HistoryReadRequest, item: HistoryReadValueId, index: number): Reading {
    const { space, tags, reader } = keeper;
    const { addressSpace } = space;
    const { historyReadDetails: details, timestampsToReturn, nodesToRead } = request;
    const { nodeId, indexRange, dataEncoding } = item;
    const generation = this.#generation;
    const node = space.find(nodeId);
    if (node === undefined && addressSpace.findNode(nodeId) === null) throw refusal(StatusCodes.BadNodeIdUnknown);
    if (!details) throw refusal(StatusCodes.BadHistoryOperationInvalid);
    if (details instanceof ReadEventDetails) {
      if (node !== undefined || !generation?.plant.history) throw refusal(StatusCodes.BadHistoryOperationUnsupported);
      return readEvents({ reader, addressSpace, generation, nodeId, details });
    }
    const source = node?.kind === 'tag' ? historySourceOf(node) : undefined;
    if (node?.kind !== 'tag' || source === undefined) throw refusal(StatusCodes.BadHistoryOperationUnsupported);
    if (timestampsToReturn === TimestampsToReturn.Neither) throw refusal(StatusCodes.BadTimestampsToReturnInvalid);
    if (dataEncoding?.name) throw refusal(StatusCodes.BadDataEncodingInvalid);
    if (isRangeGiven(indexRange) && !indexRange.isValid()) throw refusal(StatusCodes.BadIndexRangeInvalid);
    if (details instanceof ReadProcessedDetails && details.aggregateType?.length !== nodesToRead?.length) {
      throw refusal(StatusCodes.BadAggregateListMismatch);
    }
    const read = { request, index, path: `${node.device.name}/${node.name}`, tag: node.tag };
    return source === 'upstream' && tags ? readUpstream(tags, read) : readValues(reader, read);
  }
}
