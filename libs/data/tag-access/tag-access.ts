import { randomUUID } from 'node:crypto';
import type { Logger } from 'pino';
import type { ProtocolRegistry } from '../../core/driver-api/definition.ts';
import type { BrowsedTag } from '../../core/driver-api/driver.ts';
import { splitTagPath } from '../../core/model/device.ts';
import type { TagType } from '../../core/values/value.ts';
import type { BrowseResponse } from '../../core/wire/gen/tagbridge/v1/driver.ts';
import type { GenerationDevice } from '../../plant/generations/generation.ts';
import { MaintenanceWatch } from '../../plant/generations/maintenance.ts';
import type { Bus } from '../../platform/bus/types.ts';
import type { Tls } from '../../platform/tls/service-tls.ts';
import type { AuditLog } from '../../security/audit/audit-log.ts';
import { Catalog } from './catalog.ts';
import type { FeedEnvironment } from './feed.ts';
import { FramePull } from './frame-pull.ts';
import { whyOutOfService } from './out-of-service.ts';
import { Owners } from './owners.ts';
import { subscribeMatching } from './pattern-subscription.ts';
import { Pods } from './pods.ts';
import { Reader } from './reader.ts';
import { subscribe } from './subscription.ts';
import { traceDevice } from './trace.ts';
import type { DeviceFeed, FeedListener, TagAccess } from './types.ts';
import { readHistory, watchAlarms } from './upstream.ts';
import { Writer } from './writer.ts';

export interface TagAccessOptions {
  readonly bus: Bus;
  readonly audit: AuditLog;
  readonly log: Logger;
  readonly protocols: ProtocolRegistry;
  /** The secret of the internal gRPC service. */
  readonly token: string;
  readonly tls?: Tls | undefined;
  /** This process's name in the fleet. */
  readonly instance?: string;
  readonly count?: FeedEnvironment['count'];
}

const browseTimeoutMs = 120_000;

export function createTagAccess(options: TagAccessOptions): TagAccess {
  const { bus, audit, log, protocols, token, tls, count = () => undefined } = options;
  const caller = randomUUID();
  const pods = new Pods(token, tls);
  const owners = new Owners(bus, pods);
  const pull = new FramePull({ bus, owners, pods, log, instance: options.instance ?? caller });
  const maintenance = new MaintenanceWatch(bus);
  const catalog = new Catalog({ bus, owners, pull, log, caller, count }, protocols, maintenance);
  const stopListening = bus.onConnectionChange((connected) => {
    if (!connected) for (const { follower } of catalog.feeds.values()) follower?.goDirect();
  });
  const writer = new Writer(catalog, owners, audit, caller);
  const reader = new Reader(catalog, owners, (device) => writer.sinceWriteMs(device));

  return {
    maintenance,
    get generation() {
      return catalog.generation;
    },
    get directDevices() {
      return pull.size;
    },
    apply: (generation) => catalog.apply(generation),
    list: async (device) => (await catalog.list(device))?.layout.tags,
    async describe(path) {
      const [device, name] = splitTagPath(path);
      return (await catalog.list(device))?.layout.find(name);
    },
    read: (paths, { maxAgeMs = Number.POSITIVE_INFINITY } = {}) => reader.read(paths, maxAgeMs),
    write: (principal, writes) => writer.write(principal, writes),
    call: (principal, path, call) => writer.call({ path, call }, principal),
    actOnAlarm: (device, alarm) => writer.call({ path: device, alarm }),
    watchAlarms: (device, deliver) => watchAlarms(catalog, owners, device, deliver),
    readHistory: (path, request) => readHistory(catalog, owners, path, request),
    subscribe: (paths, intervalMs, deliver) => subscribe(catalog, paths, intervalMs, deliver),
    subscribeMatching: (patterns, intervalMs, deliver) => subscribeMatching(catalog, patterns, intervalMs, deliver),
    openFeed: (device, listener) => openFeed(catalog, device, listener),
    browseDevice: (device, root) => browseDevice(catalog, owners, device, root),
    async traceDevice(device, options, signal) {
      await requireInService(catalog, device);
      return traceDevice(owners, device, options, signal);
    },
    close() {
      stopListening();
      for (const part of [maintenance, catalog, pull, owners, pods]) part.close();
    },
  };
}

async function openFeed(catalog: Catalog, name: string, listener: FeedListener): Promise<DeviceFeed> {
  if (!catalog.device(name)) throw new Error(`the plant has no device "${name}"`);
  const feed = await catalog.join(name, listener);
  if (feed.device === undefined) {
    catalog.leave(name, listener);
    throw new Error(`the plant has no device "${name}"`);
  }
  const { table } = feed;
  let last: GenerationDevice = feed.device;
  return {
    get device() {
      last = feed.device ?? last;
      return last;
    },
    get tags() {
      return table.layout.tags;
    },
    indexOf: (tag) => table.layout.indexOf(tag),
    sample: (index) => table.samples.sample(index),
    demand: (tag, intervalMs) => (feed.isOnDemand(tag) ? feed.demands.add(tag, intervalMs) : () => undefined),
    close: () => catalog.leave(name, listener),
  };
}

async function requireInService(catalog: Catalog, device: string): Promise<void> {
  const listing = await catalog.list(device);
  if (listing === undefined) throw new Error(`the plant has no device "${device}"`);
  const outOfService = whyOutOfService(listing.device);
  if (outOfService !== undefined) throw new Error(outOfService);
}

async function browseDevice(catalog: Catalog, owners: Owners, device: string, root: string): Promise<BrowsedTag[]> {
  await requireInService(catalog, device);
  const { tags } = await owners.call<BrowseResponse>(device, browseTimeoutMs, (client, rest) =>
    client.browse({ device, root }, ...rest),
  );
  return tags.map(fromWireTag);
}

export function fromWireTag({ type, count, length, description, ...tag }: BrowseResponse['tags'][number]): BrowsedTag {
  return {
    ...tag,
    type: type as TagType,
    ...(count > 0 && { count }),
    ...(length > 0 && { length }),
    ...(description !== '' && { description }),
  };
}
