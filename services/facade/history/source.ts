import { statusTags } from '../../../libs/core/model/status-tags.ts';
import type { VariableNode } from '../space/plant-node.ts';

/** Who answers a node's history reads: the historian, the device's own server, or nobody. */
export function historySourceOf({ kind, tag, device }: VariableNode): 'recorded' | 'upstream' | undefined {
  if (kind !== 'tag') return undefined;
  if (tag.history) return 'recorded';
  return device.feed.device.upstreamHistory && !statusTags.includes(tag) ? 'upstream' : undefined;
}
