import {
  AttributeIds,
  CloseSessionRequest,
  CloseSessionResponse,
  type DataValue,
  type NodeId,
  ReadRequest,
  ReadResponse,
  type ReadValueIdOptions,
  ServerState,
  StatusCodes,
  TimestampsToReturn,
  VariableIds,
} from 'node-opcua';
import { isGood, Status, StatusError } from '../../libs/core/values/status.ts';
import type { NodeAddress } from './address.ts';
import { type Channel, ServiceRefusal } from './channel.ts';
import { toNodeId } from './node-ids.ts';

/** Called before each message: the host's `Operation`, or `unwatched` for work between the host's calls. */
export interface Pace {
  sending(): void;
}

export const unwatched: Pace = { sending: () => undefined };

const limitNodes = {
  read: VariableIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead,
  browse: VariableIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerBrowse,
  monitor: VariableIds.Server_ServerCapabilities_OperationLimits_MaxMonitoredItemsPerCall,
  itemsPerSubscription: VariableIds.Server_ServerCapabilities_MaxMonitoredItemsPerSubscription,
};

type Limits = Record<keyof typeof limitNodes, number>;

const tooLarge = new Set(
  [
    StatusCodes.BadTooManyOperations,
    StatusCodes.BadRequestTooLarge,
    StatusCodes.BadResponseTooLarge,
    StatusCodes.BadEncodingLimitsExceeded,
  ].map(({ value }) => value),
);

const farewellMs = 250;

/** A logged-in channel, with what the server says of itself. */
export class Session {
  readonly channel: Channel;
  /** Lowered by what the server declares, and by what it refuses. */
  readonly limits: Limits = { read: 1000, browse: 200, monitor: 1000, itemsPerSubscription: 1_000_000 };
  namespaces: readonly string[] = [];

  constructor(channel: Channel) {
    this.channel = channel;
  }

  async start(pace: Pace): Promise<void> {
    await this.checkRunning(pace);
    const names = Object.keys(limitNodes) as (keyof Limits)[];
    const declared = await this.#readValues(Object.values(limitNodes), pace);
    names.forEach((name, at) => {
      const limit = Number(declared[at]);
      if (limit >= 1) this.limits[name] = Math.min(this.limits[name], Math.floor(limit));
    });
    await this.readNamespaces(pace);
  }

  /** A server that is suspended, shutting down or cut off from its sources still answers, with old values. */
  async checkRunning(pace: Pace): Promise<void> {
    const [state] = await this.#readValues([VariableIds.Server_ServerStatus_State], pace);
    if (typeof state !== 'number' || state === ServerState.Running) return;
    throw new StatusError(Status.BadDeviceFailure, `the server's state is ${ServerState[state] ?? state}`);
  }

  async readNamespaces(pace: Pace): Promise<void> {
    const [uris] = await this.#readValues([VariableIds.Server_NamespaceArray], pace);
    if (Array.isArray(uris)) this.namespaces = uris;
  }

  /** A server may add a namespace at any time, so an unknown URI is asked for again. */
  async resolve(addresses: readonly NodeAddress[], pace: Pace): Promise<(NodeId | undefined)[]> {
    const unknown = ({ namespace }: NodeAddress): boolean =>
      typeof namespace === 'string' && !this.namespaces.includes(namespace);
    if (addresses.some(unknown)) await this.readNamespaces(pace);
    return addresses.map((address) => toNodeId(address, this.namespaces));
  }

  read(items: readonly ReadValueIdOptions[], pace: Pace): Promise<DataValue[]> {
    return this.inBatches('read', items, pace, async (nodesToRead) => {
      const request = new ReadRequest({ nodesToRead, maxAge: 0, timestampsToReturn: TimestampsToReturn.Both });
      return (await this.channel.send(request, ReadResponse)).results;
    });
  }

  /** One result for each item, from requests within the server's limit. Not for writes: it may ask twice. */
  async inBatches<Item, Result>(
    limit: keyof Limits,
    items: readonly Item[],
    pace: Pace,
    ask: (batch: Item[]) => Promise<Result[] | null>,
  ): Promise<Result[]> {
    const results: Result[] = [];
    while (results.length < items.length) {
      const batch = items.slice(results.length, results.length + this.limits[limit]);
      try {
        pace.sending();
        const answered = await ask(batch);
        if (answered?.length !== batch.length) throw new Error("the server's reply does not cover the request");
        results.push(...answered);
      } catch (error) {
        if (!(error instanceof ServiceRefusal && tooLarge.has(error.status) && batch.length > 1)) throw error;
        this.limits[limit] = Math.ceil(batch.length / 2);
      }
    }
    return results;
  }

  async close(): Promise<void> {
    const end = (): void => this.channel.end(new Error('the connection was closed'));
    const timer = setTimeout(end, farewellMs);
    await this.channel.send(new CloseSessionRequest({ deleteSubscriptions: true }), CloseSessionResponse).catch(end);
    clearTimeout(timer);
    end();
  }

  async #readValues(ids: readonly number[], pace: Pace): Promise<unknown[]> {
    const items = ids.map((id) => ({ nodeId: `i=${id}`, attributeId: AttributeIds.Value }));
    const read = await this.read(items, pace);
    return read.map(({ statusCode, value }) => (isGood(statusCode.value) ? value.value : undefined));
  }
}
