import { AttributeIds, ClientMonitoredItem, TimestampsToReturn } from 'node-opcua';
import { statusName } from '../../../libs/core/values/status.ts';
import { durationFlag } from '../flags.ts';
import { formatCell, printItem } from '../output.ts';
import { parseNode, parseRange } from './nodes.ts';
import { toRow } from './rows.ts';
import type { UaOptions } from './session.ts';
import { withSubscription } from './watched-subscription.ts';

interface SubscribeOptions extends UaOptions {
  readonly node: string[];
  readonly interval: string;
  readonly range?: string;
  readonly duration?: string;
}

export async function subscribe(options: SubscribeOptions): Promise<void> {
  const nodes = options.node.map((node) => ({ node, resolve: parseNode(node) }));
  const indexRange = parseRange(options.range);
  const intervalMs = Math.max(1, durationFlag('--interval', options.interval));
  const durationMs = options.duration === undefined ? undefined : durationFlag('--duration', options.duration);

  await withSubscription(options, intervalMs, async (ua) => {
    for (const { node, resolve } of nodes) {
      const item = ClientMonitoredItem.create(
        ua.subscription,
        { nodeId: await resolve(ua), attributeId: AttributeIds.Value, indexRange },
        { samplingInterval: intervalMs, queueSize: 100, discardOldest: true },
        TimestampsToReturn.Both,
      );
      item.on('err', (message) => ua.fail(`${node}: ${item.statusCode ? statusName(item.statusCode.value) : message}`));
      item.on('changed', (dataValue) => {
        const row = toRow(node, dataValue);
        const cells = [row.time, node, row.value, row.status].map(formatCell).filter(Boolean);
        printItem(row, cells.join('  '), options);
      });
    }
    await ua.follow(durationMs);
  });
}
