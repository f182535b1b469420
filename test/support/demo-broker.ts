import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { connectAsync } from 'mqtt';
import { DataFolder } from '../../services/cli/up/data-folder.ts';
import { brokerSpec } from '../../services/cli/up/demo-broker.ts';
import { Journal } from '../../services/cli/up/journal.ts';
import { Supervisor } from '../../services/cli/up/supervisor.ts';

/** The demo's MQTT broker alone, for tests that may need nothing but Node. */
export async function startDemoBroker(ports: number[] = []) {
  const folder = mkdtempSync(join(tmpdir(), 'tagbridge-broker-'));
  const supervisor = new Supervisor(new Journal('silent', () => {}));
  const child = supervisor.start(brokerSpec(new DataFolder(folder), ports));
  async function close() {
    await supervisor.close();
    rmSync(folder, { recursive: true, force: true });
  }
  const { mqtt: url } = await Promise.race([child.started, supervisor.failure]).catch(async (error) => {
    await close();
    throw error;
  });
  return { url, folder, child, close };
}

/** `messages` grows as they come. */
export async function subscribe(url: string, filter: string) {
  const client = await connectAsync(url, { reconnectPeriod: 0 }, false);
  const messages: { topic: string; text: string; retained: boolean }[] = [];
  client.on('error', () => {});
  client.on('message', (topic, payload, { retain }) => messages.push({ topic, text: `${payload}`, retained: retain }));
  await client.subscribeAsync(filter, { qos: 1 });
  return { client, messages, close: () => client.endAsync(true) };
}
