// node-opcua's server, extended to serve the plant. It overrides only what node-opcua offers to subclasses.

import {
  type BrowseDescriptionOptions,
  type BrowsePath,
  BrowsePathResult,
  type BrowseResult,
  type CallMethodRequest,
  type CallMethodResultOptions,
  type ICompactBackend,
  type ISessionContext,
  type MonitoredItemCreateRequest,
  type NodeId,
  type ReadRequestOptions,
  type ReadValueId,
  ServerEngine,
  type ServerEngineOptions,
  type StatusCode,
  StatusCodes,
  type WriteValue,
} from 'node-opcua';
import { setBackend } from '../../libs/hosts/opcua/internals/backend.ts';
import { GuardedServer } from '../../libs/hosts/opcua/internals/guarded-server.ts';
import type { Conditions } from './alarms/conditions.ts';

export interface Backend extends ICompactBackend {
  fetch(items: readonly ReadValueId[], maxAgeMs: number, answer: () => void, context: ISessionContext): Promise<void>;
  /** Before the nodes of new monitored items are looked up. */
  prepareItems?(context: ISessionContext, nodeIds: readonly NodeId[]): Promise<void>;
  /** Tells which nodes this session must not be led to. */
  hiddenFrom?(context: ISessionContext | undefined): (nodeId: NodeId) => boolean;
}

export class PlantEngine extends ServerEngine {
  conditions: Pick<Conditions, 'call'> | undefined;
  #backend: Backend | undefined;
  #onError: (error: unknown) => void = () => {};

  serve(backend: Backend, onError: (error: unknown) => void): void {
    this.#backend = backend;
    this.#onError = onError;
    setBackend(this, backend);
  }

  /** A session outlives its connection until its timeout, so a client that keeps crashing would lock out all others. */
  override async admitSession(): Promise<boolean> {
    if (await super.admitSession()) return true;
    const [abandoned] = this.getSessions()
      .filter(({ channel }) => channel?.aborted !== false)
      .sort((a, b) => a.clientLastContactTime - b.clientLastContactTime);
    if (abandoned === undefined) return false;
    await this.closeSession(abandoned.authenticationToken, true, 'Forcing');
    return this.admitSession();
  }

  override prepareRead(
    context: ISessionContext,
    request: ReadRequestOptions,
    done: (error?: Error | null) => void,
  ): void {
    super.prepareRead(context, request, (error) => {
      if (this.#backend === undefined) return done(error);
      const items = (request.nodesToRead ?? []) as ReadValueId[];
      this.#backend.fetch(items, request.maxAge || 0, () => done(error), context).catch(this.#onError);
    });
  }

  override prepareMonitoredItems(
    context: ISessionContext,
    items: MonitoredItemCreateRequest[],
  ): Promise<void> | undefined {
    return this.#backend?.prepareItems?.(
      context,
      items.map(({ itemToMonitor }) => itemToMonitor.nodeId),
    );
  }

  override async browse(context: ISessionContext, nodes: BrowseDescriptionOptions[]): Promise<BrowseResult[]> {
    const results = await super.browse(context, nodes);
    const isHidden = this.#backend?.hiddenFrom?.(context);
    if (isHidden === undefined) return results;
    for (const result of results) result.references &&= result.references.filter(({ nodeId }) => !isHidden(nodeId));
    return results;
  }

  /** Every write goes to the backend, which refuses all but tags: no client changes the server's own nodes. */
  override async write(context: ISessionContext, items: WriteValue[]): Promise<StatusCode[]> {
    return this.#backend?.write(context, items) ?? items.map(() => StatusCodes.BadNotWritable);
  }

  override call(context: ISessionContext, requests: CallMethodRequest[]): Promise<CallMethodResultOptions[]> {
    const others = (rest: CallMethodRequest[]): Promise<CallMethodResultOptions[]> => super.call(context, rest);
    return this.conditions?.call(context, requests, others) ?? others(requests);
  }

  override async translateBrowsePath(path: BrowsePath, context?: ISessionContext): Promise<BrowsePathResult> {
    const isHidden = this.#backend?.hiddenFrom?.(context);
    if (isHidden?.(path.startingNode)) return new BrowsePathResult({ statusCode: StatusCodes.BadUserAccessDenied });
    const result = await this.#translate(path, context);
    const isOpen = !result.targets?.some(({ targetId }) => isHidden?.(targetId));
    return isOpen ? result : new BrowsePathResult({ statusCode: StatusCodes.BadNoMatch });
  }

  /** node-opcua asks the backend only about paths that start at one of its own nodes. */
  async #translate(path: BrowsePath, context?: ISessionContext): Promise<BrowsePathResult> {
    const result = await super.translateBrowsePath(path, context);
    if (!result.statusCode.equals(StatusCodes.BadNodeIdUnknown)) return result;
    return (await this.#backend?.translate(path)) ?? result;
  }
}

export class PlantServer extends GuardedServer {
  declare engine: PlantEngine;

  protected override createEngine(options: ServerEngineOptions): ServerEngine {
    return new PlantEngine(options);
  }
}
