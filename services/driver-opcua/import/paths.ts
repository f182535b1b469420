import { createHash } from 'node:crypto';
import { statusFolder } from '../../../libs/plant/schema/names.ts';
import { type GraphNode, maxNodes, tooManyNodes } from './graph.ts';

export interface Placed {
  readonly path: string;
  readonly node: GraphNode;
  readonly parent: GraphNode;
}

const maxDepth = 32;

/**
 * Every path from the root that runs in no circle, sorted. A path depends only on the browse names along it, so it
 * stays when other nodes come and go. A tag cannot also be a folder, so its children follow it after a dot. Namesakes
 * in one folder each get a suffix made of their address: the plain name could come to show another node's value.
 */
export function placeNodes(
  root: GraphNode,
  isTag: (node: GraphNode) => boolean,
  addressOf: (node: GraphNode) => string,
): Placed[] {
  const placed: Placed[] = [];
  let count = 0;

  type Entry = { readonly name: string; readonly node: GraphNode; readonly above: readonly GraphNode[] };

  function entriesOf(parent: GraphNode, stem: string, above: readonly GraphNode[]): Entry[] {
    if (above.length > maxDepth) return [];
    return parent.children.flatMap((node) => {
      if (above.includes(node)) return [];
      if (++count > maxNodes) throw tooManyNodes();
      const name = stem + cleanName(node.name);
      return [{ name, node, above }, ...(isTag(node) ? entriesOf(node, `${name}.`, [...above, node]) : [])];
    });
  }

  function visit(folder: GraphNode, prefix: string, ancestors: readonly GraphNode[]): void {
    for (const namesakes of Map.groupBy(entriesOf(folder, '', ancestors), ({ name }) => name).values()) {
      const distinct = new Map(namesakes.map((entry) => [entry.node, entry]));
      for (const { name, node, above } of distinct.values()) {
        const path = prefix + name + (distinct.size > 1 ? suffixOf(addressOf(node)) : '');
        placed.push({ path, node, parent: above.at(-1) ?? root });
        if (!isTag(node)) visit(node, `${path}/`, [...above, node]);
      }
    }
  }

  visit(root, '', [root]);
  return placed.sort((a, b) => (a.path < b.path ? -1 : 1));
}

function suffixOf(address: string): string {
  return `~${createHash('sha256').update(address).digest('hex').slice(0, 8)}`;
}

function cleanName(name: string): string {
  const clean = name.replace(/[/\p{Cc}\p{Cs}]/gu, '_');
  return clean.trim() === '' || clean === statusFolder ? `_${clean}` : clean;
}
