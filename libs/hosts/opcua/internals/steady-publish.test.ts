import assert from 'node:assert/strict';
import { test } from 'node:test';
import { PublishRequest, ServerSidePublishEngine } from 'node-opcua';
import './steady-publish.ts';

test('a Publish request waits for its timeout, whatever steps the clock takes', (t) => {
  const engine = new ServerSidePublishEngine();
  t.mock.getter(engine, 'subscriptionCount', () => 1);
  const clocks = { wall: Date.now(), steady: performance.now() };
  t.mock.method(Date, 'now', () => clocks.wall);
  t.mock.method(performance, 'now', () => clocks.steady);
  const answers = [];
  const request = new PublishRequest({ requestHeader: { timeoutHint: 5000 } });
  engine._on_PublishRequest(request, (_, response) => answers.push(response.responseHeader.serviceResult.name));
  const after = (stepMs, elapsedMs) => {
    clocks.wall += stepMs + elapsedMs;
    clocks.steady += elapsedMs;
    engine._on_tick();
    return [...answers];
  };
  assert.deepEqual([after(1e11, 0), after(1e11, 4000), after(-1e12, 2000)], [[], [], ['BadTimeout']]);
});
