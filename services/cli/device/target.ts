// Makes a plant of one device from the command line, so that the plant file's own checks and defaults apply.

import type { Protocol } from '../../../libs/core/driver-api/definition.ts';
import type { PlantDevice, TagConfig } from '../../../libs/core/model/device.ts';
import { isPattern, tagsFor } from '../../../libs/core/model/tag-pattern.ts';
import { suggest } from '../../../libs/core/text/suggest.ts';
import { PlantError, parsePlant, readPlantFile, resolvePlant } from '../../../libs/plant/loader/load.ts';
import type { Keys } from '../../../libs/plant/schema/document.ts';
import { secretAdvice } from '../../../libs/plant/schema/secret.ts';
import { flagOf } from '../../../libs/platform/runtime/setting-names.ts';
import { UsageError } from '../errors.ts';
import { protocols } from '../protocols.ts';
import { checkFilesDiffer, type DeviceOptions, givenKeys, overlay } from './flags.ts';

export interface Target {
  readonly protocol: Protocol;
  /** With only the tags that were asked for. */
  readonly device: PlantDevice;
  /** In the order asked. The label is the name or the address as it was typed. */
  readonly tags: readonly { readonly label: string; readonly config: TagConfig }[];
  readonly options: DeviceOptions;
}

/** The device before any flag is laid over it. */
interface Origin {
  readonly protocol: string;
  readonly name: string;
  readonly keys: Keys;
  readonly templates?: unknown;
  readonly tags: readonly TagConfig[];
}

/** With no label, the target has all the tags that the plant file gives the device. */
export async function findTarget(labels: readonly string[], options: DeviceOptions, writing = false): Promise<Target> {
  checkFilesDiffer({ plant: options.plant, pcap: options.pcap });
  const origin = await findOrigin(options);
  const protocol = protocols.get(origin.protocol);
  if (!protocol) throw new UsageError(`there is no protocol "${origin.protocol}"`);
  if (protocol.definition.inputsOf) {
    throw new UsageError(
      `${origin.protocol} tags have no controller to connect to: use "tagbridge read" on a running gateway`,
    );
  }
  const given = givenKeys(options, protocol.definition);

  // An address may hold "/", which would make folders of a tag name, so addresses get numbered names.
  const known = new Map(origin.tags.map((tag) => [tag.name, tag]));
  const asked =
    labels.length > 0
      ? [...new Set(writing ? labels : labels.flatMap((label) => expand(label, origin)))]
      : [...known.keys()];
  /** A key of both kinds, such as `order`, must also win over a tag's own. */
  const overriding = ({ options = {} }: TagConfig): Keys =>
    Object.fromEntries(Object.entries(given.device).filter(([key]) => key in options));
  const names = new Map(asked.map((label, index) => [known.has(label) ? label : `#${index}`, label]));
  const added = [...names].map(([name, label]) => {
    const tag = known.get(label);
    const own = tag ? overriding(tag) : { address: label, ...(writing && { access: 'Operate' }) };
    return [name, { ...own, ...given.tag }];
  });
  const keys = overlay(inheritedKeys(origin.keys, given.device), { ...given.device, tags: Object.fromEntries(added) });
  const device = resolveDevice(origin, options.scan === undefined ? keys : { ...keys, scan: options.scan }, names);

  const byName = new Map(device.tags.map((tag) => [tag.name, tag]));
  const tags = [...names].flatMap(([name, label]) => {
    const config = byName.get(name);
    return config ? [{ label, config }] : [];
  });
  // A device is often disabled in the plant for just the time of its commissioning.
  return { protocol, device: { ...device, enabled: true, tags: tags.map(({ config }) => config) }, tags, options };
}

/** A pattern of the device's tag names stands for those tags. One that matches none may be an address. */
function expand(label: string, { tags }: Origin): string[] {
  const matching = isPattern(label) ? tagsFor(`device/${label}`, 'device', tags) : [];
  return matching.length > 0 ? matching.map(({ name }) => name) : [label];
}

/** Another address may be another controller, such as one on the bench. A write to it must not go to the plant's backup. */
function inheritedKeys(own: Keys, given: Keys): Keys {
  const isMoved = ['host', 'port'].some((key) => key in given && given[key] !== own[key]);
  if (!isMoved || 'backup' in given) return own;
  const { backup: _backup, ...rest } = own;
  return rest;
}

async function findOrigin({ protocol, plant: file, device: name }: DeviceOptions): Promise<Origin> {
  if (file === undefined) {
    if (protocol === undefined || name !== undefined) {
      throw new UsageError(`give --protocol (${[...protocols.keys()].join(', ')}), or else --plant and --device`);
    }
    return { protocol, name: 'device', keys: {}, tags: [] };
  }
  if (name === undefined) throw new UsageError('--plant needs --device NAME');
  const { document, plant } = parsePlant(await readPlantFile(file), { file, protocols });
  const device = plant.devices.find((candidate) => candidate.name === name);
  if (!device) {
    const names = plant.devices.map((other) => other.name);
    throw new UsageError(`${file} has no device "${name}": ${suggest(name, names)}`);
  }
  const { devices } = (document.groups?.[device.group] ?? {}) as { devices?: Record<string, Keys> };
  const { templates } = document;
  return { protocol: device.protocol, name, keys: devices?.[name] ?? {}, templates, tags: device.tags };
}

function resolveDevice(origin: Origin, keys: Keys, labels: ReadonlyMap<string, string>): PlantDevice {
  const { protocol, name, templates = {} } = origin;
  const document = { plant: 'commissioning', templates, groups: { group: { protocol, devices: { [name]: keys } } } };
  try {
    return resolvePlant(document, protocols, { tagsOnly: true }).devices[0] as PlantDevice;
  } catch (error) {
    if (!(error instanceof PlantError)) throw error;
    const tagNames = origin.tags.map((tag) => tag.name);
    const problems = error.problems.map(({ path, message }) => {
      const label = labels.get(/\.tags\.(#\d+)/.exec(path)?.[1] ?? '');
      const key = /\.(\w+)$/.exec(path)?.[1];
      if (label === undefined) return asFlagProblem(path, `groups.group.devices.${name}.`, message);
      if (key === 'address' && tagNames.length > 0) {
        return `${label} is no tag of ${name} (${suggest(label, tagNames)}) and no address (${message})`;
      }
      if (key === 'access') return `${label} cannot be written: the protocol only reads this address`;
      return key === 'address' || !key ? `${label}: ${message}` : `${label}: ${flagOf(key)}: ${message}`;
    });
    throw new UsageError(problems.join('; '));
  }
}

/** Names a device's key as it is typed: by its flag, or after `--set` if it has none. */
function asFlagProblem(path: string, devicePath: string, message: string): string {
  const key = path.startsWith(devicePath) ? path.slice(devicePath.length) : '';
  if (message === secretAdvice) return `a secret is never a flag: use --set ${key}.env=NAME or --set ${key}.file=PATH`;
  const last = /\.(\w+)$/.exec(path)?.[1];
  if (/^(backup$|(?!tags\.|probe\.)\w+\.)/.test(key)) return `--set ${key}: ${message}`;
  return last ? `${flagOf(last)}: ${message}` : message;
}
