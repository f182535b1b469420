import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Frame } from '../../core/wire/gen/tagbridge/v1/frame.ts';
import { FrameFollower } from './frame-follower.ts';

/** A follower on a clock that the test moves, and an owner whose own clock reads quite another time. */
async function follow(t) {
  const state = { now: 0, ownerAhead: 5e6, epoch: 7n, sequence: 0n, reachable: true, passed: [] };
  t.mock.method(performance, 'now', () => state.now);
  t.mock.timers.enable({ apis: ['setTimeout'] });
  const stamped = () => ({
    ...Frame.decode(Buffer.of()),
    epoch: state.epoch,
    sequence: state.sequence,
    layoutId: 'x',
    sentMs: state.now + state.ownerAhead,
  });
  const bus = {
    subscribe(_subject, receive) {
      state.deliver = (frame) => receive(Frame.encode(frame).finish());
      return () => {};
    },
  };
  const follower = new FrameFollower(bus, 'press', {
    async fetch() {
      if (!state.reachable) throw new Error('the pod is gone');
      const frame = stamped();
      await state.heldUp;
      const apply = (later) => state.passed.push(['snapshot', ...later.map(({ sequence }) => sequence)].join('+'));
      return { response: { frame }, apply };
    },
    frame: ({ sequence }) => state.passed.push(Number(sequence)),
    silent: () => state.passed.push('silent'),
    gap() {},
    pull(_last, receive) {
      state.pulled = receive;
      return () => {
        state.pulled = undefined;
      };
    },
  });
  t.after(() => follower.close());
  await follower.settled;
  return Object.assign(state, {
    follower,
    nextFrame() {
      state.sequence++;
      return stamped();
    },
    /** Asks for a snapshot whose answer waits until the returned function is called. The pod is gone by then. */
    holdSnapshot() {
      const { promise, resolve } = Promise.withResolvers();
      state.heldUp = promise;
      follower.resync();
      state.reachable = false;
      return async () => {
        resolve();
        await nextTurn();
      };
    },
    async pass(ms) {
      state.now += ms;
      t.mock.timers.tick(ms);
      await nextTurn();
    },
  });
}

test('frames that waited while the consumer was frozen are not passed on as current', async (t) => {
  const rig = await follow(t);
  const waiting = rig.nextFrame();
  rig.reachable = false;
  rig.now += 5000;
  rig.deliver(waiting);
  assert.equal(rig.follower.live, false);
  await rig.pass(2700);
  assert.deepEqual(rig.passed, ['snapshot', 'silent']);
});

test('silence counts from when the last frame was sent, not from when it came', async (t) => {
  const rig = await follow(t);
  const last = rig.nextFrame();
  await rig.pass(2500);
  rig.deliver(last);
  await rig.pass(250);
  assert.deepEqual(rig.passed, ['snapshot', 1, 'silent']);
});

test('a steady stream that falls ever further behind stops being trusted', async (t) => {
  const rig = await follow(t);
  rig.reachable = false;
  const backlog = [];
  for (let step = 0; step < 20; step++) {
    backlog.push(rig.nextFrame());
    await rig.pass(500);
    if (step % 2 === 0) rig.deliver(backlog.shift());
  }
  assert.equal(rig.passed.at(-1), 'silent');
  assert.equal(rig.follower.live, false);
});

test('clocks that drift apart for over an hour cause no silence', async (t) => {
  const rig = await follow(t);
  for (let frame = 0; frame < 3000; frame++) {
    rig.ownerAhead -= 1.2;
    await rig.pass(1500);
    rig.deliver(rig.nextFrame());
  }
  assert.equal(rig.passed.includes('silent'), false);
  assert.equal(rig.passed.at(-1), 3000);
});

test('after a restore, another pod with the same epoch and a younger clock is followed', async (t) => {
  const rig = await follow(t);
  await rig.pass(3000);
  rig.ownerAhead = 0;
  for (let frame = 0; frame < 2; frame++) {
    rig.deliver(rig.nextFrame());
    await rig.pass(500);
  }
  assert.deepEqual(rig.passed, ['snapshot', 'silent', 'snapshot', 2]);
});

test("a snapshot that a partition held up is not passed on, though a new owner's frame came before it", async (t) => {
  const rig = await follow(t);
  const release = rig.holdSnapshot();
  await rig.pass(20);
  rig.deliver(rig.nextFrame());
  await rig.pass(6000);
  rig.epoch++;
  rig.deliver(rig.nextFrame());
  await release();
  assert.deepEqual(rig.passed, ['snapshot', 'silent']);
});

test('nor is one whose owner was never heard but through the same partition', async (t) => {
  const rig = await follow(t);
  rig.epoch++;
  const release = rig.holdSnapshot();
  await rig.pass(500);
  const heldUp = rig.nextFrame();
  await rig.pass(6000);
  rig.deliver(heldUp);
  await release();
  assert.deepEqual(rig.passed, ['snapshot', 'silent']);
});

test('nor is a second one, whose delay would look usual beside that of the first', async (t) => {
  const rig = await follow(t);
  rig.epoch++;
  for (const delayMs of [6000, 7500]) {
    rig.reachable = true;
    const release = rig.holdSnapshot();
    await rig.pass(delayMs);
    await release();
  }
  assert.deepEqual(
    rig.passed.filter((what) => what !== 'silent'),
    ['snapshot'],
  );
});

test('an old snapshot is passed on only as one change with the frames that bring it up to date', async (t) => {
  for (const [lost, expected] of [
    [undefined, ['snapshot+1+2', 3, 4]],
    [2n, []],
  ]) {
    await t.test(`frame lost: ${lost}`, async (t) => {
      const rig = await follow(t);
      const release = rig.holdSnapshot();
      for (let step = 0; step < 4; step++) {
        await rig.pass(1000);
        const frame = rig.nextFrame();
        if (frame.sequence !== lost) rig.deliver(frame);
      }
      await release();
      assert.deepEqual(rig.passed, ['snapshot', 'silent', ...expected]);
    });
  }
});

test('frames come from the owner while NATS brings none, and from NATS again with no gap or step back', async (t) => {
  const rig = await follow(t);
  const [first, second] = [rig.nextFrame(), rig.nextFrame()];
  await rig.pass(1200);
  assert.equal(rig.pulled, undefined);
  await rig.pass(200);
  rig.pulled(first);
  rig.pulled(second);

  // NATS wakes: it brings what it held, and then a frame that overtakes one from the owner.
  const [third, fourth] = [rig.nextFrame(), rig.nextFrame()];
  rig.deliver(first);
  rig.deliver(fourth);
  rig.pulled(third);
  rig.pulled(fourth);
  rig.deliver(rig.nextFrame());
  assert.equal(rig.pulled, undefined);
  assert.deepEqual(rig.passed, ['snapshot', 1, 2, 3, 4, 5]);
});
