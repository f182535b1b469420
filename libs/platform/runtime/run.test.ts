import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Registry } from 'prom-client';
import { z } from 'zod';
import { startService } from '../../../test/support/service.ts';
import { portOf } from './address.ts';
import { createLogger } from './log.ts';
import { Operations } from './operations.ts';
import { runStopSteps } from './shutdown.ts';

function run(start, settings = {}) {
  const definition = { name: 'example', summary: '', settings: z.object({}), start: async (context) => start(context) };
  return startService(definition, { settings: { logLevel: 'silent', ...settings }, protocols: new Map() });
}

async function get(context, path, init = undefined) {
  const response = await fetch(`http://${context.endpoints.http}${path}`, init);
  return [response.status, await response.text()];
}

test('a service is live at once, and ready only while started and passing its checks', async (t) => {
  let reason: string | undefined;
  const { context, stop } = await run(async (context) => {
    assert.deepEqual(await get(context, '/health/live'), [200, 'OK']);
    assert.deepEqual(await get(context, '/health/ready'), [503, 'starting']);
    context.addReadiness('nats', () => reason);
  });
  t.after(stop);
  assert.deepEqual(await get(context, '/health/ready'), [200, 'OK']);
  assert.deepEqual(await get(context, '/api/health'), [200, 'OK']);
  reason = 'away';
  assert.deepEqual(await get(context, '/health/ready'), [503, 'nats: away']);
  assert.deepEqual(await get(context, '/api/health'), [503, 'UNHEALTHY']);
  assert.deepEqual(await get(context, '/health/live'), [200, 'OK']);
});

test('a warning makes a service Degraded and is shown, and the service stays ready', async (t) => {
  let reason: string | undefined = 'nearly full';
  const { context, stop } = await run((context) => context.addWarning('disk', () => reason));
  t.after(stop);
  assert.deepEqual(await get(context, '/health/ready'), [200, 'disk: nearly full']);
  const { health, ready, warnings } = JSON.parse((await get(context, '/api/status'))[1]);
  assert.deepEqual([health, ready, warnings], ['Degraded', true, ['disk: nearly full']]);
  assert.match((await get(context, '/metrics'))[1], /^tagbridge_warning\{name="disk"\} 1$/m);
  reason = undefined;
  assert.deepEqual([await get(context, '/health/ready'), context.health()], [[200, 'OK'], 'Healthy']);
  assert.match((await get(context, '/metrics'))[1], /^tagbridge_warning\{name="disk"\} 0$/m);
});

test('operations show in the status and the metrics', async (t) => {
  const { context, stop } = await run((context) => context.addStatus('extra', () => ({ big: 2n ** 60n })));
  t.after(stop);
  for (let ms = 1; ms <= 100; ms++) context.recordOperation('Read', ms > 10, ms);
  const status = JSON.parse((await get(context, '/api/status'))[1]);
  assert.deepEqual(status.operations.Read, { count: 100, failures: 10, successRate: 0.9, meanMs: 50.5, p95Ms: 95 });
  assert.equal(status.extra.big, '1152921504606846976');
  const [, metrics] = await get(context, '/metrics');
  assert.match(metrics, /^tagbridge_operations_total\{operation="Read",outcome="failure"\} 10$/m);
  assert.doesNotMatch(metrics, /^(?!#|tagbridge_|$)/m);
});

test('health is degraded while under half of more than 100 recent operations succeeded', () => {
  let now = 0;
  const operations = new Operations(new Registry(), () => now);
  for (let n = 0; n < 100; n++) operations.record('Read', n < 50, 1);
  assert.equal(operations.mostlyFailing(), false);
  operations.record('Write', false, 1);
  assert.equal(operations.mostlyFailing(), true);
  now += 301_000;
  assert.equal(operations.mostlyFailing(), false);
});

test('routes answer 404, 405 and 500, and a failure does not leak its cause', async (t) => {
  const { context, stop } = await run((context) => {
    context.route('POST', '/broken', () => assert.fail('inner detail'));
    context.route('GET', '/files/*', (_request, response, url) => void response.end(url.pathname));
  });
  t.after(stop);
  assert.equal((await get(context, '/nothing'))[0], 404);
  assert.equal((await get(context, '/broken'))[0], 405);
  assert.deepEqual(await get(context, '/files/a/b?c'), [200, '/files/a/b']);
  const [status, body] = await get(context, '/broken', { method: 'POST' });
  assert.equal(status, 500);
  assert.doesNotMatch(body, /inner detail/);
});

test('shutdown aborts the signal, turns unready, and runs each step once, the last first', async () => {
  const seen = [];
  const { context, stop } = await run((context) => {
    context.onStop('first', async () => void seen.push(await get(context, '/health/ready')));
    context.onStop('second', () => void seen.push(context.signal.aborted));
  });
  await Promise.all([stop(), stop()]);
  assert.deepEqual(seen, [true, [503, 'stopping']]);
  await assert.rejects(get(context, '/health/live'));
});

test('a step that hangs or throws does not cost the others their turn', async () => {
  let reached = false;
  const steps = [
    () => {
      reached = true;
    },
    () => assert.fail(),
    () => new Promise(() => {}),
  ].map((step) => ({ name: 'step', run: step }));
  await runStopSteps(steps, 100, createLogger('test', 'silent'));
  assert.ok(reached);
});

test('a failed start closes what was opened, and a taken port is explained', async (t) => {
  let opened: { signal: AbortSignal };
  const failing = run((context) => {
    opened = context;
    throw new Error('no luck');
  });
  await assert.rejects(failing, /no luck/);
  await assert.rejects(get(opened, '/health/live'));

  const { context, stop } = await run(() => {});
  t.after(stop);
  await assert.rejects(
    run(() => {}, { httpPort: portOf(context.endpoints.http) }),
    /is already in use/,
  );
});
