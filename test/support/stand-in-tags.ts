// Sites that have only tags, on the real link layer, and a centre's facade in front of them.

import { setTimeout as sleep } from 'node:timers/promises';
import { serveCalls } from '../../libs/data/link/call-server.ts';
import { relaySite } from '../../libs/data/link/relay.ts';
import { sitesBucket } from '../../libs/data/link/stores.ts';
import {
  changeStream,
  confirmSamples,
  listTags,
  readTags,
  streamSamples,
  type WireTag,
  watchOutline,
} from '../../libs/data/link/tags.ts';
import type { CallServer } from '../../libs/data/link/types.ts';
import type { Bus } from '../../libs/platform/bus/types.ts';
import { createLogger } from '../../libs/platform/runtime/log.ts';
import { startPod } from './pod.ts';
import { publishPlant } from './publish.ts';

const log = createLogger('test', 'silent');

/** Facades in the role `central`, with no control plane, that anyone may read. */
export async function startCentreFacades(
  { bus, url }: { bus: Bus; url: string },
  instances = ['a'],
  beforeFirstGeneration = async () => {},
) {
  const flags = ['--opcua-port=0', '--role=central'];
  const facades = await Promise.all(instances.map((name) => startPod(url, 'facade', [...flags, `--instance=${name}`])));
  await beforeFirstGeneration();
  await publishPlant(bus, { plant: 'centre', groups: {}, opcua: { profiles: ['None'], anonymous: 'read' } });
  await Promise.all(facades.map((facade) => facade.applied(1)));
  return facades;
}

function direction() {
  const listeners = new Set<(message: Uint8Array) => void>();
  return {
    send: (message) => void setImmediate(() => [...listeners].map((listener) => listener(message))),
    listen: (listener) => listeners.add(listener) && (() => listeners.delete(listener)),
  };
}

export interface StandInOptions {
  readonly devices: readonly string[];
  readonly tags: readonly WireTag[];
  /** What it says of a path, as it is. */
  sampleOf(path: string): object;
}

/** Adds the site and connects it. */
export async function startStandIn(bus: Bus, name: string, options: StandInOptions) {
  await bus.bucket(sitesBucket).put(name, { name, id: name, description: '', areas: [], createdAt: 0 });
  const [up, down] = [direction(), direction()];
  const server = serveCalls({ send: up.send, listen: down.listen }, log);
  const seen = serveStandInTags(server, options);
  const cut = relaySite(bus, name, { send: down.send, listen: up.listen });
  return {
    seen,
    stop() {
      server.close();
      cut();
    },
  };
}

/** Gives the count of lists that it was asked for, and each open stream's paths by handle. */
export function serveStandInTags(server: CallServer, { devices, tags, sampleOf }: StandInOptions) {
  const seen = { lists: 0, streams: new Map<string, Map<number, string>>() };
  const common = { namespace: 'line', scan: 1000, timeoutMs: 20_000, layout: 'one' };
  const outline = { generation: 1, writable: false, devices: devices.map((device) => ({ name: device, ...common })) };
  const sample = (path: string) => ({ status: 0, timeMs: 1000, ...sampleOf(path) });

  server.serveStream(watchOutline, async ({ known }, signal) =>
    (async function* () {
      yield known ? { id: known } : { id: 'first', outline };
      await new Promise((resolve) => signal.addEventListener('abort', resolve));
    })(),
  );
  server.serve(listTags, async () => {
    seen.lists++;
    return { layout: 'one', tags };
  });
  server.serve(readTags, async ({ paths }) => ({ samples: paths.map(sample), spentMs: 0 }));
  server.serve(confirmSamples, async () => ({}));
  server.serve(changeStream, async ({ stream, add, remove }) => {
    for (const handle of remove) seen.streams.get(stream)?.delete(handle);
    for (const { handle, path } of add) seen.streams.get(stream)?.set(handle, path);
    return {};
  });
  server.serveStream(streamSamples, async ({ stream, tags: wanted }, signal) => {
    const paths = new Map(wanted.map(({ handle, path }) => [handle, path]));
    seen.streams.set(stream, paths);
    signal.addEventListener('abort', () => seen.streams.delete(stream));
    return (async function* () {
      for (const told = new Set<number>(); !signal.aborted; await sleep(500)) {
        const added = [...paths].filter(([handle]) => !told.has(handle) && told.add(handle));
        yield { samples: added.map(([handle, path]) => ({ ...sample(path), handle })) };
      }
    })();
  });
  return seen;
}
