// A strict host on a real broker.
import { connectAsync } from 'mqtt';
import { StrictHost } from '../../support/sparkplug-host.ts';

/** It asks for QoS 1 and the retain flag as published, so it sees how each message was sent. */
export async function startReader(url: string, ids: string, host = new StrictHost(), login = {}) {
  const client = await connectAsync(url, { protocolVersion: 5, reconnectPeriod: 0, ...login });
  client.on('error', () => {});
  client.on('message', (topic, payload, { qos, retain }) => {
    if (!/\/[ND]CMD\//.test(topic)) host.take(topic, payload, qos, retain);
  });
  const [group, node] = ids.split('/');
  await client.subscribeAsync(`spBv1.0/${group}/+/${node}/#`, { qos: 1, rap: true });
  return { host, client, close: () => client.endAsync(true) };
}
