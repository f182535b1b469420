import assert from 'node:assert/strict';
import { test } from 'node:test';
import { DataFolder } from './data-folder.ts';
import { PlantChildren } from './plant-children.ts';

test("the demo's broker runs for an edited demo, and never in the place of a plant's own broker", async () => {
  const running = new Set<string>();
  const supervisor = {
    get: (name) => running.has(name),
    start: ({ name }) => running.add(name),
    stop: async (name) => running.delete(name),
  };
  const specs = { simulator: () => ({ name: 'simulator' }), optional: ({ name }) => ({ name }) };
  const folder = new DataFolder('unused');
  folder.state = { format: 1, demoPorts: { line1: 5020, broker: 1883 } };
  const children = new PlantChildren(supervisor, specs, folder);
  async function hasBroker(device: string, sink: string) {
    await children.match({ groups: [], devices: [{ endpoint: device }], sinks: [{ endpoint: sink }] });
    return running.has('broker');
  }
  assert.equal(await hasBroker('127.0.0.1:5020', 'mqtt://127.0.0.1:1883'), true);
  assert.equal(await hasBroker('127.0.0.1:5020', 'mqtt://127.0.0.1:18830'), false);
  assert.equal(await hasBroker('127.0.0.1:502', 'mqtt://127.0.0.1:1883'), false);
});
