// Tags that are made from other tags: each input must exist, and none may lead back to itself.

import type { ProtocolRegistry } from '../../core/driver-api/definition.ts';
import { type PlantDevice, splitTagPath } from '../../core/model/device.ts';
import { statusTags } from '../../core/model/status-tags.ts';
import {
  deeperPattern,
  devicesFor,
  isPattern,
  noMatch,
  patternProblem,
  tagsFor,
} from '../../core/model/tag-pattern.ts';
import { closest } from '../../core/text/suggest.ts';
import type { Path, Problems } from './problems.ts';

interface Derived {
  readonly place: Path;
  readonly inputs: readonly string[];
}

/** Gives the function that says what is wrong with a tag path, or undefined if the plant may have that tag. */
export function createPathCheck(
  devices: readonly PlantDevice[],
  protocols: ProtocolRegistry,
): (path: string) => string | undefined {
  const byName = new Map(devices.map((device) => [device.name, device]));
  const tagNames = new Map<string, Set<string>>();
  return (path) => {
    const [name, tag] = splitTagPath(path);
    const device = byName.get(name);
    if (device === undefined) {
      const meant = closest(name, byName.keys());
      return `there is no device "${name}": ${meant ? `did you mean "${meant}"?` : 'a path is device/tag, or ./tag'}`;
    }
    const names = tagNames.get(name) ?? new Set([...device.tags, ...statusTags].map((each) => each.name));
    tagNames.set(name, names);
    if (names.has(tag) || protocols.get(device.protocol)?.definition.discovers?.(device.settings)) return undefined;
    const meant = closest(tag, names);
    return `there is no tag "${path}": ${meant ? `did you mean "${name}/${meant}"?` : 'add it, or correct the path'}`;
  };
}

/** The same for a path or a pattern, which must be able to match a tag. */
export function createPatternCheck(
  devices: readonly PlantDevice[],
  protocols: ProtocolRegistry,
): (pattern: string) => string | undefined {
  const pathProblem = createPathCheck(devices, protocols);
  const byName = new Map(devices.map((device) => [device.name, device]));
  function matchesAny(pattern: string): boolean {
    // No tag's path has only one level.
    if (!pattern.includes('/') && pattern !== '**') return false;
    return devicesFor(pattern, devices, (name) => byName.has(name)).some((name) => {
      const { tags, protocol, settings } = byName.get(name) as PlantDevice;
      const discovers = protocols.get(protocol)?.definition.discovers?.(settings);
      return discovers || tagsFor(pattern, name, [...tags, ...statusTags]).length > 0;
    });
  }
  return (pattern) => {
    const problem = pattern.includes('/') ? pathProblem(pattern) : `there is no tag "${pattern}": a path is device/tag`;
    if (problem === undefined) return undefined;
    const mistake = patternProblem(pattern);
    if (mistake !== undefined || (isPattern(pattern) && matchesAny(pattern))) return mistake;
    const deeperMatches = matchesAny(deeperPattern(pattern));
    return deeperMatches || isPattern(pattern) ? noMatch(pattern, deeperMatches) : problem;
  };
}

export function checkInputs(devices: readonly PlantDevice[], protocols: ProtocolRegistry, problems: Problems): void {
  const problemOf = createPathCheck(devices, protocols);
  const derived = new Map<string, Derived>();
  for (const device of devices) {
    const { inputsOf } = protocols.get(device.protocol)?.definition ?? {};
    if (inputsOf === undefined) continue;
    for (const tag of device.tags) {
      const place = ['groups', device.group, 'devices', device.name, 'tags', tag.name];
      const inputs = inputsOf(tag, device.name);
      derived.set(`${device.name}/${tag.name}`, { place, inputs });
      for (const problem of inputs.map(problemOf)) if (problem) problems.add([...place, 'expression'], problem);
      if ((tag.scan ?? device.scan) === 'demand')
        problems.add(place, 'a computed tag cannot have scan: demand: give a time');
    }
  }
  findCycles(derived, problems);
}

/** Depth first, on a stack of its own: a chain may be longer than the call stack allows. */
function findCycles(derived: ReadonlyMap<string, Derived>, problems: Problems): void {
  const open = new Map<string, number>();
  const done = new Set<string>();
  for (const root of derived.keys()) {
    const trail = done.has(root) ? [] : [{ path: root, next: 0 }];
    for (let step = trail.at(-1); step !== undefined; step = trail.at(-1)) {
      open.set(step.path, trail.length - 1);
      const { place = [], inputs = [] } = derived.get(step.path) ?? {};
      const input = inputs[step.next++];
      if (input === undefined) {
        open.delete(step.path);
        done.add(step.path);
        trail.pop();
      } else if (open.has(input)) {
        const paths = trail.slice(open.get(input)).map(({ path }) => path);
        const cycle = [step.path, ...(paths.length > 8 ? [...paths.slice(0, 7), '…', step.path] : paths)].join(' → ');
        problems.add([...place, 'expression'], `it depends on itself (${cycle}): remove one of these inputs`);
      } else if (derived.has(input) && !done.has(input)) trail.push({ path: input, next: 0 });
    }
  }
}
