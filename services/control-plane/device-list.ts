// Devices and areas as a plant and a centre list them.
import type { AreaRow, DeviceRow } from '../../libs/data/management/sites.ts';
import type { GenerationDevice } from '../../libs/plant/generations/generation.ts';

export function toDeviceRow(device: GenerationDevice): DeviceRow {
  const { name, group, protocol, endpoint, namespace, area = null, enabled, tagCount, externalIds = {} } = device;
  return { device: name, group, protocol, host: endpoint, namespace, area, enabled, tags: tagCount, externalIds };
}

/** `hall-a/line1` lies in `hall-a` and in `hall-a/line1`. */
export function areasOf(area: string | null): string[] {
  return area?.split('/').map((_, depth, parts) => parts.slice(0, depth + 1).join('/')) ?? [];
}

/** The areas that devices name, and the `declared` ones even if they are empty. */
export function toAreaRows(devices: readonly DeviceRow[], declared: readonly string[] = []): AreaRow[] {
  const places = devices.flatMap(({ device, area }) => areasOf(area).map((each) => ({ area: each, device })));
  const members = Map.groupBy(places, ({ area }) => area);
  return [...new Set([...members.keys(), ...declared.flatMap(areasOf)])]
    .map((area) => ({ area, devices: members.get(area)?.map(({ device }) => device) ?? [] }))
    .sort((a, b) => a.area.localeCompare(b.area));
}
