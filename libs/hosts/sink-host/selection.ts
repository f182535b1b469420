// The tags that a sink selects, as one generation and the drivers' discoveries have them.
import { isDeepStrictEqual } from 'node:util';
import { takeTurn } from '../../core/helpers/turns.ts';
import { servedType, splitTagPath, type TagConfig } from '../../core/model/device.ts';
import { statusTags } from '../../core/model/status-tags.ts';
import { TagPatterns } from '../../core/model/tag-pattern.ts';
import type { TagAccess } from '../../data/tag-access/types.ts';
import type { Item, SinkDevice, SinkTag } from './api.ts';

type Place = SinkTag['device'];

/** What one look-up finds for each change. */
export interface Slot {
  readonly name: string;
  /** Undefined for a tag that is not selected. */
  readonly tag: SinkTag | undefined;
  /** The last scan that had the tag. */
  scan: number;
  /** The tag that came after it in that scan. Most scans repeat the order, and this spares them the look-up. */
  next: Slot | undefined;
}

interface Listed {
  readonly place: Place;
  readonly configs: readonly TagConfig[];
  readonly device: SinkDevice;
  readonly slots: Map<string, Slot>;
}

const noConfigs: readonly TagConfig[] = [];

export class Selection {
  readonly given: readonly string[];
  readonly patterns: TagPatterns;
  /** Those with a selected tag, in the plant's order. */
  readonly devices: readonly SinkDevice[];
  readonly #listed: Map<string, Listed>;

  constructor(given: readonly string[], listed: Map<string, Listed> = new Map()) {
    this.given = given;
    this.patterns = new TagPatterns(given);
    this.#listed = listed;
    this.devices = [...listed.values()].map(({ device }) => device).filter(({ tags }) => tags.length > 0);
  }

  /** What is unchanged stays the same object, this selection included. */
  async renew(given: readonly string[], tags: Pick<TagAccess, 'generation' | 'list'>): Promise<Selection> {
    const patterns = new TagPatterns(given);
    const samePatterns = isDeepStrictEqual(given, this.given);
    const listed = new Map<string, Listed>();
    let changed = !samePatterns;
    for (const { name, area, namespace } of tags.generation?.plant.devices ?? []) {
      if (!patterns.reaches(name)) continue;
      const configs = (await tags.list(name)) ?? noConfigs;
      const before = this.#listed.get(name);
      const stays = before !== undefined && before.place.area === area && before.place.namespace === namespace;
      if (stays && samePatterns && before.configs === configs) listed.set(name, before);
      else {
        await takeTurn();
        listed.set(name, list(stays ? before.place : { name, area, namespace }, configs, patterns, before));
        changed = true;
      }
    }
    // A device that has left keeps its place, for the changes that still wait.
    for (const [name, before] of this.#listed) {
      if (listed.has(name) || !patterns.reaches(name)) continue;
      const hadLeft = samePatterns && before.configs === noConfigs;
      listed.set(name, hadLeft ? before : list(before.place, noConfigs, patterns, undefined));
      changed ||= !hadLeft;
    }
    return changed ? new Selection(given, listed) : this;
  }

  tagsOf(device: string): readonly SinkTag[] {
    return this.#listed.get(device)?.device.tags ?? [];
  }

  /** Undefined if the sink can want nothing of the device. */
  slotsOf(device: string): Map<string, Slot> | undefined {
    const known = this.#listed.get(device);
    if (known !== undefined || !this.patterns.reaches(device)) return known?.slots;
    const listed = list({ name: device, namespace: device }, noConfigs, this.patterns, undefined);
    this.#listed.set(device, listed);
    return listed.slots;
  }

  /** Gives a slot to a tag that the plant does not list. */
  addStranger(device: string, name: string): void {
    const listed = this.#listed.get(device);
    if (listed === undefined || listed.slots.has(name)) return;
    const path = `${device}/${name}`;
    const tag = { path, name, device: listed.place, config: undefined, type: undefined };
    listed.slots.set(name, { name, tag: this.patterns.matches(path) ? tag : undefined, scan: 0, next: undefined });
  }

  /** What is left of an item that was read under an earlier selection. */
  adopt(item: Item): Item[] {
    if (item.kind !== 'scan') return [item];
    const slots = this.slotsOf(item.device);
    const changes = item.changes.flatMap((change) => {
      this.addStranger(item.device, change.tag.name);
      const tag = slots?.get(change.tag.name)?.tag;
      return tag ? { ...change, tag } : [];
    });
    return changes.length > 0 ? [{ ...item, changes }] : [];
  }

  selects(path: string): boolean {
    const [device, name] = splitTagPath(path);
    return this.#listed.get(device)?.slots.get(name)?.tag?.config !== undefined;
  }

  /** The same for a waiting change, whose tag may have left the plant. */
  readonly takes = (device: string, name: string): boolean => {
    const slot = this.#listed.get(device)?.slots.get(name);
    return slot ? slot.tag !== undefined : this.patterns.matches(`${device}/${name}`);
  };
}

function list(place: Place, configs: readonly TagConfig[], patterns: TagPatterns, before: Listed | undefined): Listed {
  const slots = new Map<string, Slot>();
  const tags: SinkTag[] = [];
  for (const config of configs) {
    if (config.method !== undefined || statusTags.includes(config)) continue;
    const { name } = config;
    const path = `${place.name}/${name}`;
    if (!patterns.matches(path)) continue;
    const old = before?.slots.get(name)?.tag;
    const isSame = old?.device === place && isDeepStrictEqual(old.config, config);
    const tag = isSame ? old : { path, name, device: place, config, type: servedType(config) };
    slots.set(name, { name, tag, scan: 0, next: undefined });
    tags.push(tag);
  }
  const old = before?.place === place ? before.device : undefined;
  const isSame = old?.tags.length === tags.length && old.tags.every((tag, at) => tag === tags[at]);
  return { place, configs, slots, device: isSame ? old : { ...place, tags } };
}
