import { createHash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ProtocolRegistry } from '../../../libs/core/driver-api/definition.ts';
import type { TagConfig } from '../../../libs/core/model/device.ts';
import { allows } from '../../../libs/data/link/site.ts';
import { listTags, type SiteOutline, watchOutline } from '../../../libs/data/link/tags.ts';
import { toWireTag } from '../../../libs/data/link/tags-codec.ts';
import { ManagementError } from '../../../libs/data/management/error.ts';
import type { TagAccess } from '../../../libs/data/tag-access/types.ts';
import type { Generation, GenerationDevice } from '../../../libs/plant/generations/generation.ts';
import type { Agent } from './agent.ts';

const lookMs = 500;

function hash(value: unknown): string {
  return createHash('sha256').update(JSON.stringify(value)).digest('base64url');
}

/** Tells the centre which devices there are, and a device's tags when it asks. */
export function serveOutline(tags: TagAccess, protocols: ProtocolRegistry, agent: Agent): void {
  const { server } = agent;
  /** The lists that can change without a generation. One is followed only once the centre has asked for it. */
  const discovered = new Map<string, { readonly list: readonly TagConfig[]; readonly layout: string }>();
  let built: { from: Generation | undefined; id: string; outline: SiteOutline } | undefined;

  const discovers = ({ protocol, settings }: GenerationDevice): boolean =>
    protocols.get(protocol)?.definition.discovers?.(settings) === true;

  function layoutOf(device: GenerationDevice): string {
    return discovers(device) ? (discovered.get(device.name)?.layout ?? `unlisted ${device.name}`) : device.layoutId;
  }

  function noteDiscovered(device: string, list: readonly TagConfig[] | undefined): void {
    if (list === discovered.get(device)?.list) return;
    built = undefined;
    if (list === undefined) discovered.delete(device);
    else discovered.set(device, { list, layout: hash(list.map(toWireTag)) });
  }

  function present(): { id: string; outline: SiteOutline } {
    const { generation } = tags;
    const writable = allows(agent.rights(), 'write');
    if (built !== undefined && built.from === generation && built.outline.writable === writable) return built;
    const devices = (generation?.plant.devices ?? []).map((device) => {
      const { name, namespace, area, description, scan, timeoutMs } = device;
      return { name, namespace, area, description, scan, timeoutMs, layout: layoutOf(device) };
    });
    const outline = { generation: generation?.number ?? 0, writable, devices };
    built = { from: generation, id: hash(outline), outline };
    return built;
  }

  async function* outlines(known: string | undefined, signal: AbortSignal): AsyncGenerator<Told> {
    for (let told: string | undefined; !signal.aborted; await sleep(lookMs, undefined, { ref: false })) {
      // A control plane that has only just started must not say that the plant is empty.
      if (tags.generation === undefined) continue;
      // A list waits for its device's owner, and the other devices must not.
      for (const device of discovered.keys()) tags.list(device).then((list) => noteDiscovered(device, list), ignore);
      const { id, outline } = present();
      if (id !== told) yield told === undefined && id === known ? { id } : { id, outline };
      told = id;
    }
  }

  server.serveStream(watchOutline, async ({ known }, signal) => outlines(known, signal));

  server.serve(listTags, async ({ device: name }) => {
    for (;;) {
      const { generation } = tags;
      const device = generation?.plant.devices.find((each) => each.name === name);
      const list = await tags.list(name);
      if (generation !== tags.generation) continue;
      if (device === undefined || list === undefined) {
        throw new ManagementError('NOT_FOUND', `${agent.site} has no device "${name}"`);
      }
      if (discovers(device)) noteDiscovered(name, list);
      return { layout: layoutOf(device), tags: list.map(toWireTag) };
    }
  });
}

interface Told {
  readonly id: string;
  readonly outline?: SiteOutline;
}

function ignore(): void {}
