import type { ClientSubscription } from 'node-opcua';
import { stopSignal, untilAborted } from '../../../libs/platform/runtime/stop-signal.ts';
import { durationFlag } from '../flags.ts';
import { type Ua, type UaOptions, withSession } from './session.ts';

export interface WatchedSubscription extends Ua {
  readonly subscription: ClientSubscription;
  /** Aborts when the connection is lost, the server falls silent, or `fail` is called. */
  readonly failed: AbortSignal;
  fail(message: string): void;
  /** Waits for a stop signal or for the duration's end, and rejects if `failed` aborts first. */
  follow(durationMs: number | undefined): Promise<void>;
}

/** How often an idle server is to show that it is there. */
const keepAliveMs = 1000;

/** Runs `work` in a session that has one subscription. */
export function withSubscription(
  options: UaOptions,
  intervalMs: number,
  work: (watched: WatchedSubscription) => Promise<void>,
): Promise<void> {
  return withSession(options, async (ua) => {
    const keepAliveCount = Math.ceil(keepAliveMs / intervalMs);
    const subscription = await ua.ask(
      ua.session.createSubscription2({
        requestedPublishingInterval: intervalMs,
        requestedMaxKeepAliveCount: keepAliveCount,
        requestedLifetimeCount: 60 * keepAliveCount,
        publishingEnabled: true,
      }),
    );
    const failure = new AbortController();
    const fail = (message: string): void => failure.abort(new Error(message));
    // The last thing printed must not pass for the present while the server is gone.
    const silenceMs =
      subscription.publishingInterval * subscription.maxKeepAliveCount + durationFlag('--timeout', options.timeout);
    const silence = setTimeout(() => fail(`${options.url} has gone silent`), Math.min(silenceMs, 2 ** 31 - 1));
    subscription.on('keepalive', () => silence.refresh()).on('received_notifications', () => silence.refresh());
    subscription.on('terminated', () => fail('the server ended the subscription'));
    const failed = AbortSignal.any([ua.ended, failure.signal]);
    async function follow(durationMs: number | undefined): Promise<void> {
      const limit = durationMs === undefined ? [] : [AbortSignal.timeout(durationMs)];
      await untilAborted(AbortSignal.any([stopSignal(), failed, ...limit]));
      failed.throwIfAborted();
    }
    try {
      await work({ ...ua, subscription, failed, fail, follow });
    } finally {
      clearTimeout(silence);
    }
  });
}
