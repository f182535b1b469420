import { Registry } from 'prom-client';
import { toMessage } from '../../libs/data/automation/message.ts';
import { resolvePlant } from '../../libs/plant/loader/load.ts';
import { createMetrics } from '../../services/automation/metrics.ts';
import { Connections } from '../../services/automation/outbound/connections.ts';
import { protocols } from '../../services/cli/protocols.ts';

/** For a plant with these top-level keys: the function that makes one attempt. With a key, it is a queue's. */
export function senderFor(keys) {
  const { automation } = resolvePlant({ plant: 'outbound', groups: {}, ...keys }, protocols);
  const connections = new Connections(createMetrics(new Registry(), () => []));
  connections.configure(automation);
  return async (kind, target, operation, content, key = undefined) =>
    connections.send(toMessage(automation, [kind, target, operation, content]), new AbortController().signal, key);
}
