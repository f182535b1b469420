import assert from 'node:assert/strict';
import { test } from 'node:test';
import { hostsBucket } from '../../libs/data/tag-access/stores.ts';
import { fleetBucket } from '../../libs/plant/generations/stores.ts';
import { startNats } from '../../test/support/nats.ts';
import { waitFor } from '../../test/support/wait.ts';
import { PlantStatus } from './plant-status.ts';

test("a report turns stale after 30 s, whatever its sender's clock says", async (t) => {
  const { bus, stop } = await startNats();
  const status = new PlantStatus(bus);
  t.after(async () => {
    status.close();
    await stop();
  });
  const press = { name: 'press', group: 'line1', endpoint: '10.0.0.5:502', enabled: true };
  assert.deepEqual([status.hostRow(press).state, status.hostRow(press).stale], ['Unknown', true]);

  const report = { instance: 'driver', service: 'driver', endpoints: {}, reportedAt: 0 };
  await bus.bucket(hostsBucket).put('press', { state: 'Running', stateChangedAt: 0, reportedAt: 0 });
  await bus.bucket(fleetBucket).put('driver', report);
  await waitFor('both reports', () => status.hostEntries.size + status.fleetEntries.size === 2);

  const now = performance.now();
  const after = (ms) => {
    const clock = t.mock.method(performance, 'now', () => now + ms);
    const seen = [status.hostRow(press).stale, status.fleetRows()[0].stale, status.hosts().has('press')];
    clock.mock.restore();
    return seen;
  };
  assert.deepEqual(after(25_000), [false, false, true]);
  assert.deepEqual(after(31_000), [true, true, false]);
});

test("the fleet is complete again after NATS's clock was set back, without those that have gone", async (t) => {
  const { bus, stop } = await startNats();
  // A server's clock cannot be set from here, so its stamps are moved on their way in.
  let shiftMs = 0;
  const shifting = (spec) => ({
    watch(onChange) {
      const entries = new Map();
      const watch = bus.bucket(spec).watch((key, entry) => {
        entries.set(key, { ...entry, storedAt: entry.storedAt + shiftMs });
        onChange?.(key, entries.get(key));
      });
      return { ...watch, entries };
    },
  });
  const status = new PlantStatus({ connected: true, bucket: shifting, onConnectionChange: () => () => {} });
  t.after(async () => {
    status.close();
    await stop();
  });
  const report = (instance) => bus.bucket(fleetBucket).put(instance, { instance, service: 'driver', endpoints: {} });
  await Promise.all([report('gone'), report('stays')]);
  await waitFor('both', () => status.complete && status.alive().length === 2);

  shiftMs = -3_600_000;
  await report('stays');
  await waitFor('the step', () => !status.complete);
  await waitFor('the fleet', async () => (await report('stays')) && status.complete);
  assert.deepEqual(
    status.alive().map(({ instance }) => instance),
    ['stays'],
  );
  assert.deepEqual(
    status.fleetRows().map(({ stale }) => stale),
    [true, false],
  );
});
