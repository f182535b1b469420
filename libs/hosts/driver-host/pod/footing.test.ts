import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Footing } from './footing.ts';

/** A pod that has just lost its lease, on a clock that the test moves. NATS never answers. */
function start(t, peers) {
  let now = 0;
  t.mock.method(performance, 'now', () => now);
  t.mock.timers.enable({ apis: ['setInterval'] });
  const bus = { flush: () => new Promise(() => {}) };
  const awake = [];
  const footing = new Footing({ bus, peers, isLeased: () => false, review: () => awake.push(footing.awake) });
  t.after(() => footing.close());
  function tick(ms = 250) {
    now += ms;
    t.mock.timers.tick(250);
  }
  /** When it stopped polling, if it did within two minutes. */
  function stopsAt({ isCalled }) {
    for (; footing.mayPollOn && now < 120_000; tick()) if (isCalled) footing.heard();
    return footing.mayPollOn ? undefined : now;
  }
  return { footing, awake, tick, stopsAt };
}

for (const [group, peers, uncalled, called] of [
  ['no other pod', { any: false, anySilent: false }, 60_250, undefined],
  ['a pod whose port is closed', { any: true, anySilent: false }, 2750, undefined],
  ['a silent pod', { any: true, anySilent: true }, 2750, 15_250],
]) {
  test(`with ${group}, a pod that nobody calls stops polling at ${uncalled} ms`, (t) => {
    assert.equal(start(t, peers).stopsAt({ isCalled: false }), uncalled);
  });

  test(`with ${group}, a pod that is being called ${called ? `stops at ${called} ms` : 'polls on'}`, (t) => {
    assert.equal(start(t, peers).stopsAt({ isCalled: true }), called);
  });
}

test('after a stall, a pod resumes only once every other pod has said what it has', (t) => {
  let listedAt = 0;
  const { footing, awake, tick } = start(t, { any: false, anySilent: false, haveListed: (since) => listedAt >= since });
  tick(3000);
  for (let ticks = 0; ticks < 5; ticks++) tick();
  assert.deepEqual(awake, [false, true, true, true, true, true]);
  assert.equal(footing.mayResume, false);
  listedAt = 3100;
  assert.equal(footing.mayResume, true);
});
