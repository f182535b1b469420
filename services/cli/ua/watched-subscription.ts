import type { ClientSubscription } from 'node-opcua';
import { durationFlag } from '../flags.ts';
import type { Ua, UaOptions } from './session.ts';

export interface WatchedSubscription {
  readonly subscription: ClientSubscription;
  /** Aborts when the connection is lost, the server falls silent, or `fail` is called. */
  readonly failed: AbortSignal;
  fail(message: string): void;
}

/** How often an idle server is to show that it is there. */
const keepAliveMs = 1000;

export async function withSubscription(
  ua: Ua,
  options: UaOptions,
  intervalMs: number,
  work: (watched: WatchedSubscription) => Promise<void>,
): Promise<void> {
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
  try {
    await work({ subscription, failed: AbortSignal.any([ua.ended, failure.signal]), fail });
  } finally {
    clearTimeout(silence);
  }
}
