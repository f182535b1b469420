// node-opcua times a waiting Publish request by the wall clock, so a step ahead would answer them all BadTimeout, and
// some clients take that for a lost subscription. Importing this file has the wait counted on the monotonic clock.
import { ServerSidePublishEngine } from 'node-opcua';
import { expectInternals } from './check.ts';

interface Engine {
  readonly _publish_request_queue: readonly { serverTimeWhenReceived: number }[];
  _cancelTimeoutRequests(): void;
}

expectInternals('steady-publish', ServerSidePublishEngine.prototype, {
  _on_PublishRequest: ['method/2', 'serverTimeWhenReceived:'],
  _on_tick: ['method/0', 'this._cancelTimeoutRequests()'],
  _cancelTimeoutRequests: ['method/0', 'this._publish_request_queue'],
} as const);

const engine = ServerSidePublishEngine.prototype as unknown as Engine;
const cancelByWallClock = engine._cancelTimeoutRequests;
/** The first publishing cycle that found each request waiting. */
const since = new WeakMap<object, number>();

engine._cancelTimeoutRequests = function (this: Engine): void {
  const now = performance.now();
  for (const waiting of this._publish_request_queue) {
    const sinceMs = since.get(waiting) ?? now;
    since.set(waiting, sinceMs);
    waiting.serverTimeWhenReceived = Date.now() - (now - sinceMs);
  }
  cancelByWallClock.call(this);
};
