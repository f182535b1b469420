// What publishing a plant would change, in the plant file's own keys. The result is plain JSON.
import { isDeepStrictEqual } from 'node:util';
import type { PlantDevice, Scan, TagConfig } from '../../../libs/core/model/device.ts';
import type { AlarmConfig } from '../../../libs/plant/model/alarms.ts';
import type { Plant } from '../../../libs/plant/model/plant.ts';
import { isMap, type Keys } from '../../../libs/plant/schema/document.ts';
import { formatDuration } from '../../../libs/plant/schema/duration.ts';
import { formatSize } from '../../../libs/plant/schema/history.ts';
import { formatCount } from '../../../libs/plant/schema/limits.ts';
import { alarmKeys } from './alarm-keys.ts';
import { automationKeys, comparedScriptKeys, scriptsByDevice, sharedScriptKeys } from './automation-keys.ts';
import { formatDiff } from './format-diff.ts';
import type { Change, DeviceChange, KeyChanges, NodeIdWarning, PlantDiff } from './plant-diff.ts';
import { sinksByName } from './sink-keys.ts';

export { formatDiff };

export interface Comparison {
  readonly empty: boolean;
  readonly diff: PlantDiff;
  readonly text: string;
}

/** With no plant before, every group and device is new. */
export function comparePlants(before: Plant | undefined, after: Plant): Comparison {
  const diff = diffPlants(before ?? { ...after, groups: [], devices: [] }, after);
  return { empty: isEmptyDiff(diff), diff, text: formatDiff(diff) };
}

/** `before` is undefined when no plant has been published. */
export function diffPlants(before: Plant | undefined, after: Plant): PlantDiff {
  const templates = diffNamed(before?.templates ?? [], after.templates ?? [], ({ digest }) => ({ digest }));
  const edited = editedTemplatesByDevice(before, after, templates);
  const devices: DeviceChange[] = [];
  const warnings: NodeIdWarning[] = [];
  const [oldAlarms, newAlarms] = [alarmsByDevice(before), alarmsByDevice(after)];
  const [oldScripts, newScripts] = [scriptsByDevice(before?.automation), scriptsByDevice(after.automation)];
  for (const [old, device, { name, group }] of pairByName(before?.devices ?? [], after.devices)) {
    const keys = diffKeys(old && deviceKeys(old), device && deviceKeys(device));
    const tags = diffNamed(old?.tags ?? [], device?.tags ?? [], tagKeys);
    const reordered = old !== undefined && device !== undefined && isReordered(old.tags, device.tags);
    const alarms = diffNamed((old && oldAlarms.get(name)) ?? [], newAlarms.get(name) ?? [], (alarm) =>
      flatten(alarmKeys(alarm)),
    );
    const scripts = diffNamed(oldScripts.get(name) ?? [], newScripts.get(name) ?? [], (script) =>
      comparedScriptKeys(script),
    );
    const hasNewContents = tags.length > 0 || alarms.length > 0 || scripts.length > 0 || reordered;
    if (keys === undefined && !hasNewContents) continue;
    const change = changeOf(old, device);
    const through = change === 'changed' && hasNewContents ? (edited.get(name) ?? []) : [];
    const contents = { tags, ...(alarms.length > 0 && { alarms }), ...(scripts.length > 0 && { scripts }), reordered };
    devices.push({ name, group, change, before: {}, after: {}, ...keys, templates: through, ...contents });
    const warning = old && vanishingNodeIds(old, device, tags);
    if (warning) warnings.push(warning);
  }
  return {
    plant: diffKeys(before && plantKeys(before), plantKeys(after)) ?? { before: {}, after: {} },
    templates: templates.map(({ name, change }) => ({ name, change })),
    groups: diffNamed(before?.groups ?? [], after.groups, ({ name: _, ...keys }) => flatten(keys)),
    devices,
    warnings,
  };
}

export function isEmptyDiff({ plant, templates, groups, devices }: PlantDiff): boolean {
  const lists = [Object.keys(plant.before), Object.keys(plant.after), templates, groups, devices];
  return lists.every((list) => list.length === 0);
}

type Named = { readonly name: string };

/** In the new order, with what was removed last. The third item is whichever of the two is newer. */
function* pairByName<T extends Named>(
  before: readonly T[],
  after: readonly T[],
): Generator<[T | undefined, T | undefined, T]> {
  const left = new Map(before.map((item) => [item.name, item]));
  for (const item of after) {
    yield [left.get(item.name), item, item];
    left.delete(item.name);
  }
  for (const item of left.values()) yield [item, undefined, item];
}

function diffNamed<T extends Named>(before: readonly T[], after: readonly T[], keysOf: (item: T) => Keys): Change[] {
  const changes: Change[] = [];
  if (before === after) return changes;
  for (const [old, item, { name }] of pairByName(before, after)) {
    if (old && item && isDeepStrictEqual(old, item)) continue;
    const keys = diffKeys(old && keysOf(old), item && keysOf(item));
    if (keys) changes.push({ name, change: changeOf(old, item), ...keys });
  }
  return changes;
}

function changeOf(before: unknown, after: unknown): Change['change'] {
  return before === undefined ? 'added' : after === undefined ? 'removed' : 'changed';
}

function diffKeys(before: Keys | undefined, after: Keys | undefined): KeyChanges | undefined {
  if (before === undefined || after === undefined) return { before: before ?? {}, after: after ?? {} };
  const differing = (keys: Keys, other: Keys): [string, unknown][] =>
    Object.entries(keys).filter(([key, value]) => JSON.stringify(value) !== JSON.stringify(other[key]));
  const [old, now] = [differing(before, after), differing(after, before)];
  if (old.length + now.length === 0) return undefined;
  return { before: Object.fromEntries(old), after: Object.fromEntries(now) };
}

/** Nested maps become dotted keys, such as `serial.baudRate`. */
function flatten(keys: object, prefix = '', into: Keys = {}): Keys {
  for (const [key, value] of Object.entries(keys)) {
    if (isMap(value)) flatten(value, `${prefix}${key}.`, into);
    else if (value !== undefined) into[prefix + key] = value;
  }
  return into;
}

function scanText(scan: Scan | undefined): string | undefined {
  return typeof scan === 'number' ? formatDuration(scan) : scan;
}

function alarmsByDevice(plant: Plant | undefined): Map<string, AlarmConfig[]> {
  return Map.groupBy(plant?.alarms?.defined ?? [], ({ device }) => device);
}

function plantKeys(plant: Plant): Keys {
  const { name, groups: _groups, devices: _devices, templates: _templates, alarms: _alarms, library, ...own } = plant;
  const keys = { ...own, ...library };
  const history = keys.history && {
    maxAge: formatDuration(keys.history.maxAgeMs),
    maxSize: formatSize(keys.history.maxBytes),
  };
  const flat = flatten({
    plant: name,
    ...keys,
    history,
    automation: undefined,
    sinks: keys.sinks && sinksByName(keys.sinks),
    ...(keys.automation && automationKeys(keys.automation)),
  });
  return { ...flat, ...(keys.automation && sharedScriptKeys(keys.automation)) };
}

function deviceKeys(device: PlantDevice): Keys {
  const { name: _name, tags: _tags, endpoint: _endpoint, link: _link, settings, timeoutMs, probe, ...keys } = device;
  const worded = { scan: scanText(keys.scan), timeout: formatDuration(timeoutMs), probe: probe?.address };
  const { connectDelayMs, requestDelayMs, backup, ...plain } = keys;
  const optional = {
    connectDelay: connectDelayMs === undefined ? undefined : formatDuration(connectDelayMs),
    requestDelay: requestDelayMs === undefined ? undefined : formatDuration(requestDelayMs),
    backup: backup?.endpoint,
  };
  const history = keys.upstreamHistory && { history: 'upstream', upstreamHistory: undefined };
  return flatten({ ...plain, ...worded, ...optional, ...history, ...(isMap(settings) ? settings : {}) });
}

function tagKeys({ name: _, options, scan, ...keys }: TagConfig): Keys {
  return flatten({ scan: scanText(scan), ...options }, '', flatten(keys));
}

function isReordered(before: readonly Named[], after: readonly Named[]): boolean {
  if (before === after || before.every(({ name }, index) => name === after[index]?.name)) return false;
  const positions = new Map(before.map(({ name }, index) => [name, index]));
  const kept = after.flatMap(({ name }) => positions.get(name) ?? []);
  return kept.some((position, index) => position < (kept[index - 1] ?? 0));
}

function editedTemplatesByDevice(before: Plant | undefined, after: Plant, changes: Change[]): Map<string, string[]> {
  const edited = new Set(changes.map(({ name }) => name));
  const byDevice = new Map<string, string[]>();
  for (const [old, template, { name }] of pairByName(before?.templates ?? [], after.templates ?? [])) {
    const [was, is] = [new Set(old?.devices), new Set(template?.devices)];
    for (const device of new Set([...was, ...is])) {
      // Taking a template up, or dropping it, is a change through it too.
      if (edited.has(name) || was.has(device) !== is.has(device)) {
        byDevice.set(device, [...(byDevice.get(device) ?? []), name]);
      }
    }
  }
  return byDevice;
}

function vanishingNodeIds(
  old: PlantDevice,
  device: PlantDevice | undefined,
  tags: Change[],
): NodeIdWarning | undefined {
  const { name, namespace } = old;
  const cause = device === undefined ? 'device' : device.namespace === namespace ? 'tags' : 'namespace';
  const lost = (cause === 'tags' ? tags.filter(({ change }) => change === 'removed') : old.tags).map(
    (tag) => `${name}/${tag.name}`,
  );
  if (cause === 'tags' && lost.length === 0) return undefined;
  const why = {
    device: `device ${name} is removed`,
    namespace: `device ${name} moves to the namespace ${device?.namespace}`,
    tags: `device ${name} loses tags`,
  }[cause];
  const count = lost.length === 0 ? 'its NodeIds' : `${formatCount(lost.length)} NodeId${lost.length === 1 ? '' : 's'}`;
  const examples = lost.length === 0 ? '' : `: ${lost.slice(0, 3).join(', ')}${lost.length > 3 ? ', …' : ''}`;
  const message = `${why}, so ${count} in urn:tagbridge:${namespace} will vanish${examples}`;
  return { device: name, namespace, cause, paths: lost, message };
}
