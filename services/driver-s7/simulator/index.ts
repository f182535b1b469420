import type { Simulator, SimulatorOptions } from '../../../libs/core/driver-api/simulator.ts';
import type { PlantDevice } from '../../../libs/core/model/device.ts';
import { checkValue } from '../../../libs/core/values/check-value.ts';
import { orStatusError, StatusError } from '../../../libs/core/values/status.ts';
import type { TagValue } from '../../../libs/core/values/value.ts';
import { SimulatorActivity, startSimulatorServer, tagFinder } from '../../../libs/hosts/driver-kit/simulator-server.ts';
import type { Item } from '../address.ts';
import { decodeTag, encodeTag } from '../codec.ts';
import { frameLength } from '../framing.ts';
import { resolveTag, type S7Tag } from '../point.ts';
import { type S7Settings, tsapsOf } from '../settings.ts';
import { type TimeType, timeRanges } from '../time-codec.ts';
import { Cpu } from './cpu.ts';
import { type Behaviour, Session, type SessionHooks } from './session.ts';

export interface S7SimulatorOptions extends SimulatorOptions<S7Settings>, Behaviour {}

interface HeldTag extends S7Tag {
  readonly device: string;
  readonly name: string;
  readonly cpu: Cpu;
}

/** One CPU for each rack and slot, or TSAP, that the devices name. It turns down a connection to any other. */
export async function startS7Simulator(options: S7SimulatorOptions): Promise<Simulator> {
  const cpus = new Map<number, Cpu>();
  const tags: HeldTag[] = [];
  for (const [place, devices] of Map.groupBy(options.devices, placeOf)) {
    const own = devices.flatMap(({ name: device, tags }) =>
      tags.map((tag) => ({ ...resolveTag(tag), device, name: tag.name })),
    );
    const cpu = new Cpu(own.map(({ point }) => point));
    cpus.set(place, cpu);
    for (const tag of own) tags.push({ ...tag, cpu });
  }
  for (const tag of tags) setStartValue(tag);
  const find = tagFinder(tags);

  const activity = new SimulatorActivity();
  const hooks: SessionHooks = {
    // An S7-1200 or S7-1500 answers in slot 0 as well as in 1.
    cpuAt: (tsap) => cpus.get(tsap) ?? cpus.get(tsap & 0xff) ?? cpus.get(tsap & 0xff || 1),
    read: () => void activity.reads++,
    written(cpu, patches): void {
      activity.writes++;
      for (const tag of tags) {
        const touched = tag.cpu === cpu && patches.some((patch) => touches(patch, tag));
        if (touched) activity.written(tag.device, tag.name, valueIn(tag));
      }
    },
  };
  const server = await startSimulatorServer({
    host: options.host,
    port: options.port,
    activity,
    requestLength: frameLength,
    accept() {
      const session = new Session(options, hooks);
      return (frame) => session.answer(frame);
    },
  });
  return {
    ...server,
    get: (device, name) => valueIn(find(device, name)),
    set: (device, name, value) => store(find(device, name), value),
    setPresent(device, name, present): void {
      const { cpu, point } = find(device, name);
      cpu.setPresent(point, present);
    },
  };
}

/** A rack and slot, which any type of connection reaches, or a whole TSAP. */
function placeOf({ settings }: PlantDevice<S7Settings>): number {
  return tsapsOf(settings).remote & (settings.remoteTsap === undefined ? 0xff : 0xffff);
}

/** As in a downloaded block: strings have their header, and times their earliest value. */
function setStartValue(tag: HeldTag): void {
  if (tag.type !== 'string' && tag.type !== 'datetime') return;
  const value = tag.type === 'string' ? '' : new Date(timeRanges[tag.point.plcType as TimeType][0]);
  store(tag, tag.count === undefined ? value : Array(tag.count).fill(value));
}

function store(tag: HeldTag, value: TagValue): void {
  for (const patch of encodeTag(tag, checkValue(value, tag))) tag.cpu.apply(patch);
}

/** Null when a client has left bytes there that are no value of the tag. */
function valueIn(tag: HeldTag): TagValue {
  const value = orStatusError(() => decodeTag(tag, tag.cpu.view(tag.point), 0));
  return value instanceof StatusError ? null : value;
}

function touches(patch: Item, { point, count = 1 }: HeldTag): boolean {
  if (patch.area !== point.area || patch.db !== point.db) return false;
  const [patchFrom, patchTo] = bitSpan(patch, 1);
  const [from, to] = bitSpan(point, count);
  return patchFrom < to && from < patchTo;
}

function bitSpan({ start, size, bit }: Item, bits: number): [from: number, to: number] {
  const from = start * 8 + (bit ?? 0);
  return [from, from + (bit === undefined ? size * 8 : bits)];
}
