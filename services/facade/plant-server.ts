// node-opcua's server, extended to serve the plant. It overrides only what node-opcua offers to subclasses.

import {
  type BrowsePath,
  type BrowsePathResult,
  type CallMethodRequest,
  type CallMethodResultOptions,
  type ISessionContext,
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
import type { PlantBackend } from './plant-backend.ts';

export class PlantEngine extends ServerEngine {
  conditions: Conditions | undefined;
  #backend: PlantBackend | undefined;
  #onError: (error: unknown) => void = () => {};

  serve(backend: PlantBackend, onError: (error: unknown) => void): void {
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
      this.#backend.fetch(items, request.maxAge || 0, () => done(error)).catch(this.#onError);
    });
  }

  /** Every write goes to the backend, which refuses all but tags: no client changes the server's own nodes. */
  override async write(context: ISessionContext, items: WriteValue[]): Promise<StatusCode[]> {
    return this.#backend?.write(context, items) ?? items.map(() => StatusCodes.BadNotWritable);
  }

  override call(context: ISessionContext, requests: CallMethodRequest[]): Promise<CallMethodResultOptions[]> {
    const others = (rest: CallMethodRequest[]): Promise<CallMethodResultOptions[]> => super.call(context, rest);
    return this.conditions?.call(context, requests, others) ?? others(requests);
  }

  /** node-opcua asks the backend only about paths that start at one of its own nodes. */
  override async translateBrowsePath(path: BrowsePath, context?: ISessionContext): Promise<BrowsePathResult> {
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
