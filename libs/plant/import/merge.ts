import { getKey, isMap, type Keys, setKey } from '../schema/document.ts';
import { ImportError, type ImportResult } from './model.ts';

export interface FoundDevice {
  readonly group: string;
  readonly protocol: string;
  readonly keys: Keys;
}

/** The map under `key`, made if need be. */
function mapAt(owner: Keys, key: string): Keys {
  const found = getKey(owner, key);
  if (isMap(found)) return found;
  const made: Keys = {};
  setKey(owner, key, made);
  return made;
}

export function findDevice(document: unknown, device: string): FoundDevice | undefined {
  for (const [group, keys] of Object.entries(getKey(document, 'groups') ?? {})) {
    const found = getKey(getKey(keys, 'devices'), device);
    if (isMap(found)) return { group, protocol: String(keys.protocol), keys: found };
  }
  return undefined;
}

interface MergeOptions {
  /** For a new device. */
  readonly group?: string | undefined;
  /** Unless one was chosen, a vendor's "read/write" does not overrule who may write a tag. */
  readonly access?: string | undefined;
  /** The tags that a device has from templates. */
  readonly inheritedBy?: (device: Keys) => ReadonlyMap<string, Keys>;
}

/** What a vendor's file cannot say, and so cannot take back. A Tagbridge CSV says all but the alarms. */
const keptKeys = ['alarms', 'history', 'deadband'];

/** Adds devices and tags to a plant document, and replaces tags of the same name. It removes nothing. */
export function mergeImport(document: Keys, result: ImportResult, options: MergeOptions = {}): void {
  const { group, access, inheritedBy } = options;
  const keeps = result.format === 'tagbridge' ? ['alarms'] : keptKeys;
  const { format, devices, tags } = result;
  const byDevice = Map.groupBy(tags, ({ device }) => device);
  for (const { device, protocol, definition, group: usual } of devices) {
    const found = findDevice(document, device);
    const groupName = found?.group ?? group ?? usual;
    const groupKeys = mapAt(mapAt(document, 'groups'), groupName);
    groupKeys.protocol ??= protocol;
    if (groupKeys.protocol !== protocol) {
      throw new ImportError(
        `the group ${groupName} is ${groupKeys.protocol}, and the tags of ${device} are ${protocol}`,
      );
    }
    const deviceKeys = mapAt(mapAt(groupKeys, 'devices'), device);
    // An old export must not move a device back to its old address.
    if (found === undefined || format !== 'tagbridge') Object.assign(deviceKeys, definition);
    const own = mapAt(deviceKeys, 'tags');
    const inherited = inheritedBy?.(deviceKeys);
    for (const { name, definition: keys } of byDevice.get(device) ?? []) {
      const old = getKey(own, name);
      const base = inherited?.get(name);
      const kept = keeps.filter((key) => getKey(old, key) !== undefined);
      const merged: Keys = { ...Object.fromEntries(kept.map((key) => [key, getKey(old, key)])), ...keys };
      if ((old ?? base) !== undefined && format !== 'tagbridge' && access === undefined && 'access' in keys) {
        merged.access = getKey(old, 'access');
      }
      // A device's tag only overrides its template's, whose scale or byte order would otherwise go on applying.
      for (const key of Object.keys(base ?? {})) if (!(key in merged) && !keeps.includes(key)) merged[key] = null;
      setKey(own, name, merged);
    }
  }
}

/** A plant of the imported devices alone. */
export function plantOf(result: ImportResult): Keys {
  const [first, second] = result.devices;
  const document: Keys = { version: 1, plant: first && !second ? first.device : 'imported', groups: {} };
  mergeImport(document, result);
  return document;
}
