// A subscription to whichever tags match, as generations and discovery bring and take them.
import { takeTurn } from '../../core/helpers/turns.ts';
import { devicesFor, tagsFor } from '../../core/model/tag-pattern.ts';
import type { Catalog } from './catalog.ts';
import type { Layout } from './layout.ts';
import { type Deliver, DeviceSubscription, retryMs } from './subscription.ts';
import type { TagSubscription } from './types.ts';

export async function subscribeMatching(
  catalog: Catalog,
  patterns: readonly string[],
  intervalMs: number,
  deliver: Deliver,
): Promise<TagSubscription> {
  const parts = new Map<string, DeviceSubscription>();
  const isDevice = (name: string): boolean => catalog.device(name) !== undefined;
  let closed = false;

  function select(device: string, { tags }: Layout): Map<string, string> {
    const reaching = patterns.filter((pattern) => devicesFor(pattern, [{ name: device }], isDevice).includes(device));
    const matching = reaching.flatMap((pattern) => tagsFor(pattern, device, tags));
    return new Map(matching.map(({ name }) => [name, `${device}/${name}`]));
  }

  async function open(device: string): Promise<void> {
    const listing = await catalog.list(device);
    await takeTurn();
    if (closed || listing === undefined || parts.has(device)) return;
    // A feed is not opened for a device with nothing to give. One that discovers its tags has a feed already.
    if (!catalog.feeds.has(device) && select(device, listing.layout).size === 0) return;
    const part = new DeviceSubscription(device, (layout) => select(device, layout), deliver);
    parts.set(device, part);
    try {
      await part.open(catalog, intervalMs);
    } catch (error) {
      parts.delete(device);
      throw error;
    }
    if (closed) part.close(catalog);
    else part.start();
  }

  async function openAll(): Promise<void> {
    const devices = catalog.generation?.plant.devices ?? [];
    const reached = new Set(patterns.flatMap((pattern) => devicesFor(pattern, devices, isDevice)));
    await Promise.all([...reached].map((device) => parts.has(device) || open(device)));
  }

  function openArrived(): void {
    if (!closed) openAll().catch(() => setTimeout(openArrived, retryMs).unref());
  }

  function close(): void {
    closed = true;
    catalog.onGeneration.delete(openArrived);
    for (const part of parts.values()) part.close(catalog);
  }

  catalog.onGeneration.add(openArrived);
  await openAll().catch((error: unknown) => {
    close();
    throw error;
  });
  return { close };
}
