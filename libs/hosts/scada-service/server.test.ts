// Sessions, limits and slow readers over real gRPC. What needs a plant is in test/e2e/scada-service.test.ts.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { emptyItems, sendHugeBatch, sendRawGrpc } from '../../../test/support/greedy.ts';
import { collect, openScadaSession, startScadaServer, typed, typedArray } from '../../../test/support/scada.ts';
import { waitFor } from '../../../test/support/wait.ts';

const shapes = {
  n: { type: 'int32' },
  text: { type: 'string' },
  list: { type: 'int32', count: 2 },
  quiet: { type: 'int32' },
};

async function start(t, settings = {}) {
  const keys = { authenticate: (name) => ({ name, roles: ['ReadWrite'] }), onChange: () => () => {} };
  const server = await startScadaServer(t, shapes, { settings, keys });
  const open = async (key = 'any') => {
    const session = await openScadaSession(server.address, key);
    t.after(() => session.close());
    return session;
  };
  return { server, open, session: await open() };
}

test('an idle session is dropped; a stream or a GetConnectionState keeps one', async (t) => {
  const { server, open, session: streaming } = await start(t, { scadaSessionIdleMs: 1500 });
  const cancel = new AbortController();
  const { seen } = streaming.watch(['n'], {}, cancel);
  await waitFor('the first value', () => seen.length > 0);
  const asking = await open();
  const idle = await open();
  await waitFor(
    'one session to go',
    async () => (await asking.call('getConnectionState')) && server.sessionCount() < 3,
  );
  assert.equal((await idle.call('getConnectionState')).isConnected, false);
  assert.equal((await asking.call('getConnectionState')).isConnected, true);
  assert.equal(server.sessionCount(), 2);
  cancel.abort();
  await waitFor('the others to go too', () => server.sessionCount() === 0);
});

test('each limit refuses with its status and names its setting, and frees its place', async (t) => {
  const limits = { scadaMaxSessions: 1, scadaMaxStreams: 1, scadaMaxStreamTags: 2, scadaMaxBatch: 2 };
  const { server, open, session } = await start(t, limits);
  await assert.rejects(open(), { code: 'RESOURCE_EXHAUSTED', message: /scadaMaxSessions/ });
  const tooMany = { code: 'INVALID_ARGUMENT', message: /scadaMaxBatch/ };
  const items = [1, 2, 3].map((value) => ({ tag: 'n', value: typed('int32', value) }));
  await assert.rejects(session.call('readBatch', { tags: ['n', 'n', 'n'] }), tooMany);
  await assert.rejects(session.call('writeBatch', { items }), tooMany);
  await assert.rejects(session.call('writeBatchAndWait', { items }), tooMany);
  assert.equal(server.get('server', 'n'), 0);
  await assert.rejects(session.stream([]).next(), { code: 'INVALID_ARGUMENT' });
  await assert.rejects(session.stream(['n', 'text', 'list']).next(), { message: /scadaMaxStreamTags/ });

  const only = session.stream(['n', 'n', 'text']);
  await only.next();
  await assert.rejects(session.stream(['n']).next(), { code: 'RESOURCE_EXHAUSTED', message: /scadaMaxStreams/ });
  await only.return();
  await waitFor("the stream's place", () => session.stream(['n']).next());
  await session.call('disconnect');
  await open();
});

test('a huge batch is refused undecoded on every call, and so are its like within one item', async (t) => {
  const { server, session } = await start(t);
  // The simulator takes 4 MiB. A request that was decoded would be answered with OK, as its session is unknown.
  for (const method of ['readBatch', 'writeBatch', 'writeBatchAndWait', 'subscribe']) {
    const { code, details } = await sendHugeBatch(server.address, 'any', { method, items: 2_000_000 });
    assert.equal(code, 'INVALID_ARGUMENT', method);
    assert.match(details, method === 'subscribe' ? /100000 tags at most \(scadaMaxStreamTags/ : /10000 tags at most/);
  }
  const repeated = await sendRawGrpc(server.address, '/scada.ScadaService/Read', emptyItems(2_000_000), {
    'x-api-key': 'any',
  });
  assert.deepEqual(repeated, { code: 'INVALID_ARGUMENT', details: 'the request has too many fields' });

  for (const [field, element] of Object.entries({ bool: true, float: 1, string: '' })) {
    const items = (count) => [1, 2].map(() => ({ tag: 'list', value: typedArray(field, Array(count).fill(element)) }));
    await assert.rejects(session.call('writeBatch', { items: items(500_001) }), { message: /1000000 array elements/ });
    if (field === 'bool') assert.equal((await session.call('writeBatch', { items: items(500_000) })).results.length, 2);
  }
  const most = await session.call('readBatch', { tags: Array(10_000).fill('n') });
  assert.equal(most.vtqs.length, 10_000);
});

test('a path that no tag can have is refused on every call, and is not echoed', async (t) => {
  const { session } = await start(t);
  const refusal = { code: 'INVALID_ARGUMENT', message: /^.{0,40}a tag path has 4096 characters at most$/ };
  for (const tag of ['x'.repeat(2 ** 21), 'x'.repeat(4097), '日'.repeat(4097)]) {
    const items = [{ tag, value: typed('int32', 1) }];
    await assert.rejects(session.call('read', { tag }), refusal);
    await assert.rejects(session.call('readBatch', { tags: ['n', tag] }), refusal);
    await assert.rejects(session.call('write', items[0]), refusal);
    await assert.rejects(session.call('writeBatch', { items }), refusal);
    await assert.rejects(session.call('writeBatchAndWait', { flagTag: tag }), refusal);
    await assert.rejects(session.stream([tag]).next(), refusal);
  }
  const { vtq } = await session.call('read', { tag: '日'.repeat(4096) });
  assert.equal(vtq.quality.symbolicName, 'BadConfigurationError');
});

test("a key's open tags are bounded, and so are all keys', and an ended call frees its own", async (t) => {
  const { open, session } = await start(t, { scadaMaxKeyTags: 1000, scadaMaxOpenTags: 1500 });
  const tags = (count) => Array.from({ length: count }, (_, index) => `tag${index}`);
  for (let calls = 0; calls < 20; calls++) await session.call('readBatch', { tags: tags(400) });
  const hog = session.stream(tags(900));
  await waitFor('room for the stream', () => hog.next());
  const [sibling, second, third] = [await open(), await open('second'), await open('third')];
  for (const ofKey of [session, sibling]) {
    await assert.rejects(ofKey.call('readBatch', { tags: tags(200) }), { message: /scadaMaxKeyTags/ });
  }
  await second.stream(tags(600)).next();
  await assert.rejects(third.stream(tags(200)).next(), { code: 'RESOURCE_EXHAUSTED', message: /scadaMaxOpenTags/ });
  assert.equal((await third.call('read', { tag: 'n' })).success, true);
  await sibling.stream(tags(100)).next();
  await assert.rejects(sibling.call('read', { tag: 'n' }), { message: /scadaMaxKeyTags/ });
  assert.equal((await (await open()).call('read', { tag: 'n' })).success, true);
  await hog.return();
  await waitFor("the stream's tags to be free", () => sibling.stream(tags(200)).next());
});

test('a tag that a stream names many times is open once, and one that a batch repeats is open each time', async (t) => {
  const { open, session } = await start(t, { scadaMaxKeyTags: 1000, scadaMaxOpenTags: 1000 });
  const repeated = (count) => Array(count).fill('n');
  for (let streams = 0; streams < 5; streams++) await session.stream(repeated(1000)).next();
  const other = await open('other');
  assert.equal((await other.call('readBatch', { tags: repeated(900) })).vtqs.length, 900);
  await assert.rejects(other.call('readBatch', { tags: repeated(1001) }), { code: 'RESOURCE_EXHAUSTED' });
});

for (const setting of ['scadaMaxStreamQueueMib', 'scadaMaxQueueMib']) {
  test(`${setting}: a stalled reader loses changes though its queue has places left, and another does not`, async (t) => {
    const { server, session } = await start(t, { scadaStreamPolicy: 'Wait', [setting]: 1 });
    const stalled = session.stream(['text']);
    await stalled.next();
    const other = session.watch(['text']);
    await waitFor('the first value', () => other.seen.length > 0);
    const texts = Array.from({ length: 80 }, (_, index) => String(index).padEnd(60_000));
    for (const [index, text] of texts.entries()) {
      server.put('text', text);
      if (index % 8 === 7) await waitFor('the other reader', () => other.seen.length === index + 2);
    }
    const { seen } = collect(stalled);
    await waitFor('the newest value', () => seen.at(-1).value.value.value === texts.at(-1));
    assert.ok(seen.length < texts.length, `${seen.length} values`);
  });
}

for (const policy of ['DropOldest', 'DropNewest', 'Wait']) {
  test(`${policy}: a stalled reader delays no other, and ends with each tag's newest value`, async (t) => {
    const { server, session } = await start(t, { scadaStreamPolicy: policy, scadaStreamQueue: 10 });
    const stalled = session.stream(['text', 'quiet']);
    assert.equal((await stalled.next()).value.value.value.value, '');
    const other = session.watch(['text']);
    await waitFor('the first value', () => other.seen.length > 0);
    // Long enough to fill HTTP/2's window and both ends' buffers.
    const texts = Array.from({ length: 400 }, (_, index) => String(index).padEnd(8000));
    for (const [index, text] of texts.entries()) {
      server.put('text', text);
      if (index === 200) server.put('quiet', 7);
    }
    await waitFor('the other reader to be up to date', () => other.seen.at(-1).value.value.value === texts.at(-1));

    const { seen } = collect(stalled);
    const valuesOf = (tag) => seen.filter((vtq) => vtq.tag === tag).map((vtq) => vtq.value.value.value);
    await waitFor(
      'the newest values',
      () => valuesOf('text').at(-1) === texts.at(-1) && valuesOf('quiet').at(-1) === 7,
    );
    assert.deepEqual(valuesOf('quiet'), [0, 7]);
    assert.equal(valuesOf('text').length === texts.length, policy === 'Wait');
    assert.equal(valuesOf('text').includes(texts.at(-2)), policy !== 'DropNewest');
  });
}

test('first values are not dropped, however many more they are than the queue holds', async (t) => {
  const { session } = await start(t, { scadaStreamQueue: 2 });
  const tags = Array.from({ length: 3000 }, (_, index) => `tag${index}`);
  const { seen } = session.watch(tags);
  await waitFor('all of them', () => seen.length === tags.length);
  assert.deepEqual(
    seen.map(({ tag }) => tag),
    tags,
  );
});

test('a flag is reached only when Good, of the same case and equal', async (t) => {
  const { server, session } = await start(t);
  server.put('n', 1);
  server.put('list', [1, 2]);
  const reaches = async (flagTag, flagValue) => {
    const response = await session.call('writeBatchAndWait', { flagTag, flagValue, timeoutMs: 30, pollIntervalMs: 5 });
    assert.equal(response.success, true);
    assert.ok(response.flagReached || response.elapsedMs >= 30);
    return response.flagReached;
  };
  assert.equal(await reaches('n', typed('int32', 1)), true);
  assert.equal(await reaches('list', typedArray('int32', [1, 2])), true);
  for (const other of [typed('int32', 2), typed('double', 1), typed('int64', 1n), typed('string', '1'), undefined]) {
    assert.equal(await reaches('n', other), false);
  }
  for (const other of [typedArray('int32', [1, 3]), typedArray('int32', [1]), typedArray('float', [1, 2])]) {
    assert.equal(await reaches('list', other), false);
  }
  assert.equal(await reaches('absent', undefined), false);
  server.setStatus('server', 'n', 0x40900000);
  assert.equal(await reaches('n', typed('int32', 1)), false);
});

test('a wait that its session cuts short still reports its writes', async (t) => {
  const { server, session } = await start(t);
  const items = [{ tag: 'n', value: typed('int32', 5) }];
  const waiting = session.call('writeBatchAndWait', { items, flagTag: 'quiet', timeoutMs: 60_000 });
  await waitFor('the write', () => server.get('server', 'n') === 5);
  await session.call('disconnect');
  const { success, message, writeResults } = await waiting;
  assert.deepEqual([success, writeResults[0].success], [false, true]);
  assert.match(message, /the writes were made/);
});
