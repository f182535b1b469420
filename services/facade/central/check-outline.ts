import type { SiteOutline } from '../../../libs/data/link/tags.ts';
import { formatCount } from '../../../libs/plant/schema/limits.ts';

/** Each is an object of node-opcua's, of some kilobytes. */
const mostFolders = 25_000;

/** Throws for an outline that no plant has, or that would take the room of the other sites. */
export function checkOutline({ devices }: SiteOutline): void {
  if (new Set(devices.map(({ name }) => name)).size < devices.length) throw new Error('two devices have one name');
  const areas = new Set<string>();
  for (const { namespace, area = '' } of devices) {
    let path = namespace;
    for (const part of area.split('/')) {
      if (part === '') continue;
      path += `/${part}`;
      areas.add(path);
    }
    if (devices.length + areas.size > mostFolders) {
      throw new Error(`a centre serves ${formatCount(mostFolders)} devices and areas of one site at most`);
    }
  }
}
