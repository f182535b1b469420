import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { portOf } from '../../libs/platform/runtime/address.ts';
import { startDemoBroker, subscribe } from '../support/demo-broker.ts';
import { freePorts } from '../support/ports.ts';
import { waitFor } from '../support/wait.ts';

async function assertRetainsInMemory(t, { url, folder }) {
  const sender = await waitFor('the broker', () => subscribe(url, 'nothing'));
  t.after(sender.close);
  for (const qos of [0, 1, 2] as const) await sender.client.publishAsync(`a/${qos}`, 'kept', { qos, retain: true });
  const reader = await subscribe(url, 'a/+');
  t.after(reader.close);
  await waitFor('the retained messages', () => reader.messages.filter(({ retained }) => retained).length === 3);
  const files = readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  assert.deepEqual(
    files.filter(({ parentPath, name }) => readFileSync(join(parentPath, name), 'latin1').includes('kept')),
    [],
  );
}

test('the broker keeps messages off the disk, and comes back on its port after a crash', async (t) => {
  const broker = await startDemoBroker();
  t.after(broker.close);
  await assertRetainsInMemory(t, broker);
  const { pid } = broker.child;
  broker.child.kill();
  await waitFor('its successor', () => broker.child.pid && broker.child.pid !== pid);
  await assertRetainsInMemory(t, broker);
});

test('a broker takes the first of its ports that is free, or else any', async (t) => {
  const ports = await freePorts(2);
  const taken = [];
  for (let count = 0; count < 3; count++) {
    const broker = await startDemoBroker(ports);
    t.after(broker.close);
    assert.match(broker.url, /^mqtt:\/\/127\.0\.0\.1:\d+$/);
    taken.push(portOf(broker.url));
  }
  assert.deepEqual(taken.slice(0, 2), ports);
  assert.equal(new Set(taken).size, 3);
});
