import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Registry } from 'prom-client';
import { createLogger } from '../../platform/runtime/log.ts';
import { addSinkMetrics } from './metrics.ts';
import { SinkRunner } from './runner.ts';

test('a backlog that has not been measured says so, and has no series', async () => {
  const around = { log: createLogger('test', 'silent'), bus: { bucket: () => ({}) } };
  const runner = new SinkRunner(around, { sink: { name: 's', enabled: true } }, new Promise(() => {}));
  const registry = new Registry();
  addSinkMetrics(registry, () => [runner]);
  const metrics = await registry.metrics();
  assert.match(metrics, /^tagbridge_sink_enabled{sink="s"} 1$/m);
  assert.doesNotMatch(metrics, /^tagbridge_sink_backlog/m);
  assert.equal(runner.row.measured, false);
});
