import assert from 'node:assert/strict';
import { test } from 'node:test';
import { ScanPhases } from './scan-phases.ts';

test('large devices that start together, or stall together, are spread over the interval, and none is scanned late', () => {
  const host = new ScanPhases();
  const phases = Array.from({ length: 10 }, () => host.place(1000, 10_000));
  for (const first of [5000.1, 9333.3]) {
    const starts = phases.map((_, device) => first + 7 * device);
    const nexts = phases.map((phase, device) => phase(starts[device]));
    assert.deepEqual(
      nexts.map((at) => Math.round(at) % 1000),
      [0, 100, 200, 300, 400, 500, 600, 700, 800, 900],
    );
    for (const [device, at] of nexts.entries()) assert.ok(at > starts[device] && at <= starts[device] + 1000);
  }
});

test('a slow scan moves by less than a second, and a small plant not at all', () => {
  const host = new ScanPhases();
  assert.equal(host.place(1000, 20)(0), 1000);
  assert.equal(host.place(1000, 10_000)(30), 1030);
  assert.ok(host.place(60_000, 10)(40) > 59_040);
});
