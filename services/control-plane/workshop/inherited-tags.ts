import type { ProtocolRegistry } from '../../../libs/core/driver-api/definition.ts';
import { MemoryBudget } from '../../../libs/plant/loader/memory.ts';
import { Problems } from '../../../libs/plant/loader/problems.ts';
import { readingsFor } from '../../../libs/plant/loader/readings.ts';
import { Templates } from '../../../libs/plant/loader/templates.ts';
import { asMap, getKey, type Keys } from '../../../libs/plant/schema/document.ts';

/** By name, the keys of each tag that a device of a valid plant has from templates, before its own overrides. */
export function inheritedTags(document: Keys, device: Keys, protocols: ProtocolRegistry): Map<string, Keys> {
  const problems = new Problems();
  const definitions = asMap(getKey(document, 'templates'));
  const templates = new Templates(definitions, readingsFor(protocols), new MemoryBudget(problems), problems);
  const { tags } = templates.flattenDevice('', { ...device, tags: undefined }, []);
  return new Map([...tags].map(([name, { value }]) => [name, asMap(value)]));
}
