import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { test } from 'node:test';
import { promisify } from 'node:util';
import { collect, startScadaServer } from '../../../test/support/scada.ts';
import { waitFor } from '../../../test/support/wait.ts';
import { ScadaServiceService } from '../../core/wire/gen/scada/scada.ts';
import { status } from '../../platform/grpc/index.ts';
import { startGrpcServer } from '../../platform/grpc/server.ts';
import { CallRecorder } from './call-stats.ts';
import { connect } from './index.ts';

const shapes = { n: { type: 'int32' }, done: { type: 'bool' } };

async function connectTo(t, address, options = {}) {
  const client = await connect({ address, apiKey: 'any', retryDelaysMs: [20, 40, 80], ...options });
  t.after(() => client.close());
  return client;
}

/** A server that opens sessions and otherwise does as the test says. */
async function startScripted(t, handlers) {
  const implementation = {
    connect: (_, respond) => respond(null, { success: true, message: '', sessionId: 's' }),
    disconnect: (_, respond) => respond(null, { success: true, message: '' }),
    getConnectionState: (_, respond) => respond(null, { isConnected: true, clientId: '', connectedSinceUtcTicks: 0n }),
    ...handlers,
  };
  const services = [{ definition: ScadaServiceService, implementation }];
  const server = await startGrpcServer({ bind: '127.0.0.1', port: 0, services });
  t.after(() => server.stop());
  return `127.0.0.1:${server.port}`;
}

test('every type is written and read back exactly', async (t) => {
  const values = {
    bool: true,
    int8: -128,
    uint16: 65535,
    uint32: 2 ** 32 - 1,
    int64: -(2n ** 63n),
    uint64: 2n ** 64n - 1n,
    float32: 0.5,
    float64: Math.PI,
    string: 'Größe',
    bytes: Buffer.of(0, 255),
    datetime: new Date('2026-03-01T08:00:00.123Z'),
    'int16[]': [-1, 2],
    'uint64[]': [1n, 2n ** 63n],
    'datetime[]': [new Date(0), new Date(1)],
  };
  const shapeOf = (type) => (type.endsWith('[]') ? { type: type.slice(0, -2), count: 2 } : { type });
  const server = await startScadaServer(
    t,
    Object.fromEntries(Object.keys(values).map((type) => [type, shapeOf(type)])),
  );
  const client = await connectTo(t, server.address);
  for (const [type, value] of Object.entries(values)) {
    await client.write(type, type, value);
    assert.deepEqual(server.get('server', type), value);
    assert.deepEqual(await client.readValue(type, type), value);
  }
  assert.deepEqual((await client.read('datetime')).value, values.datetime);
});

test('what cannot be read or written says why', async (t) => {
  const server = await startScadaServer(t, shapes);
  const client = await connectTo(t, server.address);
  assert.partialDeepStrictEqual(await client.read('absent'), {
    good: false,
    status: 'BadConfigurationError',
    value: null,
  });
  await assert.rejects(client.readValue('absent', 'int32'), { code: 'NOT_GOOD' });
  await assert.rejects(client.readValue('n', 'float64'), { code: 'WRONG_TYPE' });
  await assert.rejects(client.write('n', 'float64', 1), { code: 'WRITE_FAILED', message: /BadTypeMismatch/ });
  const before = server.counts().writes;
  await assert.rejects(client.write('n', 'int32', 1.5), { code: 'INVALID_ARGUMENT' });
  await assert.rejects(client.write('n', 'int', 1), /"int" is not a type/);
  const writes = [...Array(150).fill(1), 2 ** 31].map((value) => ({ tag: 'n', type: 'int32', value }));
  await assert.rejects(client.writeBatch(writes), { code: 'INVALID_ARGUMENT', message: /out of range/ });
  assert.equal(server.counts().writes, before);
});

test('large batches go in chunks of 100 and keep their order', async (t) => {
  const tags = Array.from({ length: 250 }, (_, index) => `t${index}`);
  const server = await startScadaServer(t, Object.fromEntries(tags.map((tag) => [tag, { type: 'int32' }])), {
    settings: { scadaMaxBatch: 100 },
  });
  const client = await connectTo(t, server.address);
  const results = await client.writeBatch(tags.map((tag, value) => ({ tag, type: 'int32', value })));
  assert.deepEqual(
    results,
    tags.map((tag) => ({ tag, success: true, message: '' })),
  );
  assert.deepEqual(
    (await client.readBatch(tags)).map(({ value }) => value),
    [...tags.keys()],
  );
  assert.partialDeepStrictEqual(client.stats(), { ReadBatch: { count: 3, failures: 0 }, WriteBatch: { count: 3 } });
});

test("writeAndWait waits past the call's own deadline", async (t) => {
  const server = await startScadaServer(t, shapes);
  server.onWrite(() => setTimeout(() => server.put('done', true), 300));
  const client = await connectTo(t, server.address);
  const flag = { tag: 'done', type: 'bool', value: true };
  const result = await client.writeAndWait([{ tag: 'n', type: 'int32', value: 1 }], flag, {
    timeoutMs: 100,
    waitMs: 30_000,
  });
  assert.partialDeepStrictEqual(result, { success: true, flagReached: true });
});

test('a read is retried three times on the four passing faults; a write never is', async (t) => {
  let code = '';
  let calls = 0;
  const fail = (_, respond) => respond({ code: status[code], details: `call ${++calls}` });
  const address = await startScripted(t, { read: fail, write: fail, writeBatch: fail, writeBatchAndWait: fail });
  const client = await connectTo(t, address);
  const item = { tag: 'n', type: 'int32', value: 1 };
  for (code of ['UNAVAILABLE', 'DEADLINE_EXCEEDED', 'RESOURCE_EXHAUSTED', 'ABORTED', 'INTERNAL']) {
    calls = 0;
    await assert.rejects(client.read('n'), { code });
    assert.equal(calls, code === 'INTERNAL' ? 1 : 4);
    calls = 0;
    await assert.rejects(client.write('n', 'int32', 1), { code });
    await assert.rejects(client.writeBatch([item]), { code });
    await assert.rejects(client.writeAndWait([item], item), { code });
    assert.equal(calls, 3);
  }
});

test('a batch that breaks off keeps the results so far and sends no more', async (t) => {
  let calls = 0;
  const writeBatch = ({ request }, respond) => {
    if (++calls > 1) return respond({ code: status.UNAVAILABLE });
    const results = request.items.map(({ tag }) => ({ tag, success: true, message: '' }));
    respond(null, { success: true, message: '', results });
  };
  const client = await connectTo(t, await startScripted(t, { writeBatch }));
  const error = await client.writeBatch(Array(300).fill({ tag: 'n', type: 'int32', value: 1 })).catch((e) => e);
  assert.deepEqual([error.code, error.results.length, calls], ['UNAVAILABLE', 100, 2]);
});

test('calls carry a 30 s deadline and a correlation id, and stop for a signal or for close', async (t) => {
  const calls = [];
  const client = await connectTo(t, await startScripted(t, { read: (call) => calls.push(call), write: () => {} }));
  const cancel = new AbortController();
  const sentAt = Date.now();
  const aborted = client.read('n', { signal: cancel.signal, correlationId: 'order-17' });
  await waitFor('the call', () => calls.length === 1);
  assert.deepEqual(calls[0].metadata.get('x-correlation-id'), ['order-17']);
  assert.ok(calls[0].getDeadline() > sentAt + 29_000 && calls[0].getDeadline() < Date.now() + 31_000);
  cancel.abort(new Error('no longer wanted'));
  await assert.rejects(aborted, /no longer wanted/);
  await assert.rejects(client.write('n', 'int32', 1, { timeoutMs: 50 }), { code: 'DEADLINE_EXCEEDED' });

  const pending = assert.rejects(client.read('n'), { code: 'CLOSED' });
  await waitFor('the call', () => calls.length === 2);
  assert.match(calls[1].metadata.get('x-correlation-id')[0], /^[\da-f-]{36}$/);
  await client.close();
  await pending;
  await assert.rejects(client.read('n'), { code: 'CLOSED' });
});

test('a subscription turns Bad while the server is away and resumes; the next write finds a new session', async (t) => {
  const first = await startScadaServer(t, shapes);
  const client = await connectTo(t, first.address);
  const writer = await connectTo(t, first.address);
  const { seen, ended } = collect(client.subscribe(['n']));
  await waitFor('the first value', () => seen.length === 1);
  await first.close();
  await waitFor('the loss', () => seen.length === 2);
  const second = await startScadaServer(t, shapes, { port: first.port });
  await waitFor('the value again', () => seen.length === 3);
  await writer.write('n', 'int32', 9);
  await waitFor('the change', () => seen.length === 4);
  const history = seen.map(({ value, status }) => `${value} ${status}`);
  assert.deepEqual(history, ['0 Good', 'null BadNoCommunication', '0 Good', '9 Good']);
  await client.close();
  assert.equal(await ended, undefined);
  assert.equal(second.sessionCount(), 1);
});

test('a dropped session is renewed for a read or a subscription, and reported for a write', async (t) => {
  const server = await startScadaServer(t, shapes, { settings: { scadaSessionIdleMs: 1000 } });
  const [reader, writer, subscriber] = await Promise.all([1, 2, 3].map(() => connectTo(t, server.address)));
  await waitFor('the sessions to idle out', () => server.sessionCount() === 0);
  assert.equal((await reader.read('n')).good, true);
  await assert.rejects(writer.write('n', 'int32', 1), { code: 'SESSION_LOST' });
  assert.equal(server.get('server', 'n'), 0);
  await writer.write('n', 'int32', 2);
  const { seen } = collect(subscriber.subscribe(['n']));
  await waitFor('the value', () => seen.at(-1).value === 2);
});

test('an unanswered keep-alive ends the wait on a silent stream', async (t) => {
  let silent = false;
  const address = await startScripted(t, {
    getConnectionState(_, respond) {
      if (!silent) respond(null, { isConnected: true, clientId: '', connectedSinceUtcTicks: 0n });
    },
    subscribe: (call) => call.write({ tag: 'n', timestampUtcTicks: 0n, quality: { statusCode: 0, symbolicName: '' } }),
  });
  const client = await connectTo(t, address, { keepAliveMs: 50, timeoutMs: 2000 });
  const { seen } = collect(client.subscribe(['n']));
  await waitFor('keep-alives and a value', () => client.stats().GetConnectionState.count > 2 && seen[0].good);
  silent = true;
  await waitFor('the loss', () => seen.at(-1).status === 'BadNoCommunication');
  silent = false;
  await waitFor('the value again', () => seen.at(-1).good);
});

test('a wrong key, a dead address and a refused subscription are errors, not endless retries', async (t) => {
  process.env.CLIENT_TEST_KEY = 'right';
  const server = await startScadaServer(t, shapes, { device: { apiKey: { env: 'CLIENT_TEST_KEY' } } });
  await assert.rejects(connectTo(t, server.address), { code: 'UNAUTHENTICATED' });
  await assert.rejects(connectTo(t, server.address, { apiKey: 'right\n' }), { code: 'INVALID_ARGUMENT' });
  const client = await connectTo(t, server.address, { apiKey: 'right' });
  assert.deepEqual([await client.checkApiKey('right'), await client.checkApiKey('wrong')], [true, false]);
  await assert.rejects(client.subscribe([]).next(), { code: 'INVALID_ARGUMENT' });
  await server.close();
  await assert.rejects(connectTo(t, server.address), { code: 'UNAVAILABLE' });
});

test('latency figures are those of the latest 1000 calls', () => {
  const recorder = new CallRecorder();
  recorder.record('Read', false, 1e6);
  for (let ms = 1; ms <= 1000; ms++) recorder.record('Read', true, ms);
  assert.deepEqual(recorder.report(), { Read: { count: 1001, failures: 1, meanMs: 500.5, p95Ms: 950, p99Ms: 990 } });
});

test('the client loads gRPC, the scada proto and values, and nothing else', async () => {
  const script = `
    import { registerHooks } from 'node:module';
    registerHooks({ load: (url, context, next) => (console.log(url), next(url, context)) });
    await import(${JSON.stringify(import.meta.resolve('./index.ts'))});`;
  const { stdout } = await promisify(execFile)(process.execPath, ['--input-type=module', '-e', script]);
  const own = stdout.split('\n').filter((url) => url.startsWith('file:') && !url.includes('/node_modules/'));
  assert.ok(own.length > 0);
  assert.deepEqual(
    own.filter(
      (url) =>
        !/\/libs\/(sdk\/client\/|core\/(values\/|helpers\/chunks|wire\/gen\/scada\/)|platform\/grpc\/index)/.test(url),
    ),
    [],
  );
  assert.doesNotMatch(stdout, /node_modules\/(zod|nats|pino|prom-client|node-opcua)/);
});
