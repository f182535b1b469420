import { setTimeout as sleep } from 'node:timers/promises';
import type { Parts } from '../control-plane.ts';

const mostSkewMs = 60_000;
const sweepMs = 2000;
const mostNamed = 5;

/** The instances whose last report was dated far from when NATS stored it. */
export function skewedInstances({ status }: Parts<'status'>): { instance: string; aheadMs: number }[] {
  const alive = new Set(status.alive());
  return [...status.fleetEntries.values()]
    .filter(({ value, storedAt }) => alive.has(value) && Math.abs(value.reportedAt - storedAt) > mostSkewMs)
    .map(({ key, value, storedAt }) => ({ instance: key, aheadMs: value.reportedAt - storedAt }));
}

/** What every control plane does about the clocks of others. The leader's own lease may be one that cannot expire. */
export function watchClocks(plane: Parts<'context' | 'product' | 'bus' | 'status'>): void {
  const { context, product, bus } = plane;
  context.addWarning('clock', () => {
    const names = skewedInstances(plane).map(({ instance }) => instance);
    const more = names.length > mostNamed ? ` and ${names.length - mostNamed} more` : '';
    if (names.length === 0) return undefined;
    return `NATS's clock is over a minute from that of ${names.slice(0, mostNamed).join(', ')}${more}`;
  });
  for (const spec of product.layout.buckets.filter(({ ttlMs }) => ttlMs !== undefined)) {
    void (async (): Promise<void> => {
      while (await sleep(sweepMs, true, { signal: context.signal }).catch(() => false)) {
        await bus.expireStuck(spec).catch((err: unknown) => context.log.debug({ err }, 'could not check for expiry'));
      }
    })();
  }
}
