import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Status, statusName } from '../../core/values/status.ts';
import { createCommandGate } from './commands.ts';

/** A store and a plant that outlive each gate, as they outlive a connection or a process. */
function setUp(keys = {}) {
  const state = { stored: undefined, written: [], audited: 0, lease: { active: true }, storing: async () => {} };
  const open = (signal = undefined) => {
    const write = createCommandGate({
      sink: { name: 'uns', writes: ['WriteOperate'], ...keys },
      lease: state.lease,
      signal,
      selects: (path) => path.startsWith('press/'),
      recall: async () => structuredClone(state.stored),
      async remember(_key, value) {
        await state.storing();
        state.stored = structuredClone(value);
      },
      count() {},
      tags: {
        async write(_principal, writes) {
          state.audited += writes.length;
          state.written.push(...writes.filter(({ refusal }) => !refusal).map(({ value }) => value));
          return writes.map(({ refusal }) => refusal ?? { status: Status.Good });
        },
      },
    });
    return async (id, more = {}) => {
      const command = { id, sentMs: Date.now() + 2, retained: false, writes: [{ path: 'press/a', value: id }] };
      const [{ status, reason = '' }] = await write({ ...command, ...more }, false);
      return `${statusName(status)} ${reason}`.trim();
    };
  };
  return { state, open };
}

test('a command writes once, whether it comes again at once, later, or to a successor', async () => {
  const { state, open } = setUp();
  const send = open();
  const answers = await Promise.all([send('a'), send('a'), send('b')]);
  assert.deepEqual([answers[0], answers[2]], ['Good', 'Good']);
  assert.match(answers[1], /taken already/);
  assert.match(await open()('a'), /taken already/);
  assert.deepEqual([state.written, state.audited], [['a', 'b'], 4]);
});

test('a command that is retained, old, undated or for another tag is refused and audited', async () => {
  const { state, open } = setUp();
  const send = open();
  assert.match(await send('a', { retained: true }), /a retained command never writes/);
  assert.match(await send('b', { sentMs: undefined }), /does not say when/);
  assert.match(await send('c', { sentMs: Date.now() - 60_000 }), /6\d s old/);
  assert.match(await send('d', { sentMs: Date.now() + 600_000 }), /ahead of the gateway's clock/);
  assert.match(await open()('e', { sentMs: Date.now() - 3000 }), /before the sink connected/);
  assert.match(await send('f', { writes: [{ path: 'oven/a', value: 1 }] }), /not among the sink's tags/);
  assert.deepEqual([state.written, state.audited], [[], 6]);
  assert.match(await setUp({ writes: [] }).open()('a'), /writes: false/);
});

test('nothing is written unless the id is stored, and the lease and the connection have lasted', async () => {
  const { state, open } = setUp();
  state.storing = () => Promise.reject(new Error('the disk is full'));
  assert.match(await open()('a'), /^BadNotConnected .* the disk is full/);
  const connection = new AbortController();
  state.storing = async () => connection.abort();
  assert.match(await open(connection.signal)('b'), /connection to the broker has ended/);
  state.storing = async () => Object.assign(state.lease, { active: false });
  assert.match(await open()('c'), /cut off from NATS/);
  assert.deepEqual(state.written, []);
});

test('a command that could not be noted may be sent with a new time, and then writes once', async () => {
  const { state, open } = setUp();
  const send = open();
  state.storing = () => Promise.reject(new Error('the disk is full'));
  const sentMs = Date.now() + 5000;
  assert.match(await send('a', { sentMs }), /could not be noted/);
  state.storing = async () => {};
  assert.match(await send('a', { sentMs }), /taken already/);
  assert.equal(await send('a', { sentMs: sentMs + 1 }), 'Good');
  assert.match(await send('a', { sentMs: sentMs + 2 }), /taken already/);
  assert.deepEqual(state.written, ['a']);
});

test('a command whose id was pushed out by a flood still does not write again', async () => {
  const { state, open } = setUp();
  const sentMs = Date.now() + 9000;
  state.stored = { ids: [], floorMs: 0 };
  await open()('first', { sentMs });
  state.stored.ids.push(...Array.from({ length: 999 }, (_, index) => [`other${index}`, sentMs]));
  const send = open();
  assert.equal(await send('next', { sentMs: sentMs + 1 }), 'Good');
  assert.match(await send('first', { sentMs }), /older than those that the sink remembers/);
  assert.deepEqual(state.written, ['first', 'next']);
});
