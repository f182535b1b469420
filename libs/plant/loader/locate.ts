// Finds where a path is in the text. It runs only for a plant with problems, so a sound one pays nothing for lines.
import { EVENT_ID, getScalarValue } from 'js-yaml';
import type { Path } from './problems.ts';
import { isMergeKey, offsetOf, parseYamlEvents } from './yaml.ts';

interface Child {
  readonly offset: number;
  /** The index of the value's first event. */
  readonly node: number;
}

/** The locator gives the offset of a path's last key, or of the nearest key above it that is in the text. */
export function createLocator(text: string): (path: Path) => number {
  const events = parseYamlEvents(text);
  const after = new Uint32Array(events.length);
  const targets = new Map<number, number>();
  const anchors = new Map<string, number>();
  const open: number[] = [];
  for (const [index, event] of events.entries()) {
    if (event.type === EVENT_ID.POP) after[open.pop() ?? 0] = index + 1;
    else if (event.type === EVENT_ID.SCALAR || event.type === EVENT_ID.ALIAS) after[index] = index + 1;
    else open.push(index);
    if (!('anchorStart' in event) || event.anchorStart < 0) continue;
    const name = text.slice(event.anchorStart, event.anchorEnd);
    if (event.type === EVENT_ID.ALIAS) targets.set(index, anchors.get(name) ?? index);
    else anchors.set(name, index);
  }

  const follow = (node: number): number => targets.get(node) ?? node;
  const indexed = new Map<number, Map<string | number, Child>>();

  function partsOf(node: number): number[] {
    const parts: number[] = [];
    for (let part = node + 1; part < (after[node] ?? 0) - 1; part = after[part] ?? Infinity) parts.push(part);
    return parts;
  }

  function childrenOf(node: number): Map<string | number, Child> {
    const known = indexed.get(node);
    if (known) return known;
    const children = new Map<string | number, Child>();
    indexed.set(node, children);
    const parts = partsOf(node);
    if (events[node]?.type === EVENT_ID.SEQUENCE) {
      for (const [index, part] of parts.entries()) children.set(index, { offset: offsetOf(events[part]), node: part });
      return children;
    }
    const sources: number[] = [];
    for (let index = 0; index < parts.length; index += 2) {
      const [key = 0, value = 0] = [parts[index], parts[index + 1]];
      const event = events[follow(key)];
      if (isMergeKey(text, events[key])) {
        const source = follow(value);
        for (const each of events[source]?.type === EVENT_ID.SEQUENCE ? partsOf(source) : [source]) sources.push(each);
      } else if (event?.type === EVENT_ID.SCALAR) {
        const name = getScalarValue(text, event);
        if (!children.has(name)) children.set(name, { offset: offsetOf(events[key]), node: value });
      }
    }
    for (const source of sources) {
      for (const [name, child] of childrenOf(follow(source))) if (!children.has(name)) children.set(name, child);
    }
    return children;
  }

  return (path) => {
    let place: Child = { offset: offsetOf(events[1]), node: 1 };
    for (const key of path) {
      const child = childrenOf(follow(place.node)).get(key);
      if (child === undefined) break;
      place = child.offset < 0 ? { ...child, offset: place.offset } : child;
    }
    return place.offset;
  };
}
