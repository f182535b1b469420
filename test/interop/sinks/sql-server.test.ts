// This runs against no real SQL Server. The stand-in runs no SQL: the test answers for the catalog, and Wireshark reads
// what the sink loads.
import assert from 'node:assert/strict';
import { after, beforeEach, test } from 'node:test';
import { Status } from '../../../libs/core/values/status.ts';
import { PcapFlow, pcapHeader } from '../../../libs/hosts/driver-host/trace/pcap.ts';
import { makeCertificate } from '../../support/certificates.ts';
import { faults, startFaultProxy } from '../../support/fault-proxy.ts';
import { packet, startSqlServer } from '../../support/sql-server.ts';
import { alarm, assertKept, change, deliver, scans, sqlSink } from '../../support/sql-sink.ts';
import { waitFor } from '../../support/wait.ts';
import { dissect } from '../wire/tshark.ts';

const column = (name: string, type: string, bytes = 8, precision = 0, scale = 0) =>
  ({ name, type, bytes, precision, scale, required: false }) as const;
const sampleColumns = [
  column('time', 'datetime2', 7, 23, 3),
  ...['plant', 'path', 'type', 'status', 'cause'].map((name) => column(name, 'nvarchar', 8000)),
  ...['value_text', 'value_json'].map((name) => column(name, 'nvarchar', -1)),
  ...['status_code', 'sequence'].map((name) => column(name, 'bigint')),
  column('value', 'float'),
  column('value_int', 'decimal', 13, 20),
  column('name_hash', 'binary', 16),
];
const keyOf = (...names: string[]) => names.map((name) => ({ index: 1, name }));

const fresh = () => ({
  columns: sampleColumns as object[],
  key: keyOf('time', 'name_hash', 'sequence'),
  exists: true,
  createError: undefined as number[] | undefined,
  /** How the move of a bulk load's rows ends. */
  moveError: (_load: Buffer): number[] | undefined => undefined,
  statements: [] as string[],
  loads: [] as Buffer[],
});
let state = fresh();
beforeEach(() => {
  state = fresh();
});

const { pem, privateKey } = await makeCertificate('SSL_Self_Signed_Fallback');
const server = await startSqlServer({ cert: pem, key: privateKey }, (request) => {
  if (typeof request !== 'string') return state.loads.push(request) && {};
  state.statements.push(request);
  if (request.includes('SERVERPROPERTY')) return { rows: [{ version: '16.0.1000.6', readOnly: false }] };
  if (request.includes('sys.columns')) return { rows: state.exists ? state.columns : [] };
  if (request.includes('sys.indexes')) return { rows: state.key };
  if (request.includes('BEGIN TRY')) return { error: state.moveError(state.loads.at(-1)) };
  if (!request.startsWith('CREATE TABLE [')) return {};
  state.exists = state.createError === undefined;
  return { error: state.createError };
});
after(() => server.stop());

const login = { engine: 'sqlserver', host: '127.0.0.1', port: server.port, database: 'd', user: 'u', trust: 'any' };
const sink = (keys = {}, plant?: string) => sqlSink(login, keys, plant);
const moves = () => state.statements.filter((each) => each.includes('BEGIN TRY'));

/** Wireshark skips a bulk load. But its tokens are those of a reply, so it is shown as one. */
async function cellsOf(load: Buffer, ...types: string[]) {
  const fields = types.map((type) => `tds.type_varbyte.data.${type}`);
  const capture = { port: 1433 };
  const records = [pcapHeader(capture)];
  const flow = new PcapFlow(capture, { host: '127.0.0.1', port: 1433 } as never, 0, (record) => records.push(record));
  flow.data(0, ['received', packet(4, load)]);
  const [found] = await dissect(Buffer.concat(records), /tds/, fields);
  return fields.map((field) => found[field]);
}

test('the bulk load holds each value exactly, and no number that a float lacks', async () => {
  const connection = await sink().connect();
  await connection.send([
    ...scans([
      change('d/a', 0.5, 1),
      change('d/a', Number.NaN, 2),
      change('d/a', 5e-324, 3),
      change('d/a', 2n ** 64n - 1n, 4, { type: 'uint64' }),
      change('d/a', '007 温度', 5, { type: 'string' }),
      change('d/a', [true], 6, { type: 'bool', timeMs: -8.64e15 }),
    ]),
    ...scans([change('d/a', null, 2 ** 53 - 1, { status: Status.BadDataLost, timeMs: 8.64e15 })], 'gap'),
  ]);
  const [floats, texts, integers, times] = await cellsOf(state.loads[0], 'float', 'string', 'int64', 'datetime');
  assert.deepEqual(floats, ['0.5', '0', '1.84467440737096e+19']);
  assert.deepEqual(texts.join('|').split('riverside|d/a|').slice(1), [
    'float64|Good|changed|',
    'NaN|float64|Good|changed|',
    '5e-324|float64|Good|changed|',
    '18446744073709551615|uint64|Good|changed|',
    '007 温度|string|Good|changed|',
    '[true]|bool|Good|changed|',
    'float64|BadDataLost|gap',
  ]);
  assert.deepEqual(integers.slice(-2), [String(Status.BadDataLost), '9007199254740991']);
  assert.match(times.slice(-3).join('|'), /^Mar +1, 2026 12:00:00.*\|Jan +1, 1 00:00:00.*\|Dec 31, 9999 23:59:59/);
});

test("the first and the last time that fit are loaded, whatever the gateway's zone", async (t) => {
  const zone = process.env.TZ;
  t.after(() => (zone === undefined ? delete process.env.TZ : Object.assign(process.env, { TZ: zone })));
  const connection = await sink().connect();
  for (const TZ of ['UTC', 'Europe/Berlin', 'America/Chicago']) {
    Object.assign(process.env, { TZ });
    await connection.send(scans([-8.64e15, 8.64e15].map((timeMs) => change('d/a', 1, 1, { timeMs }))));
  }
  assert.deepEqual(state.loads, Array(3).fill(state.loads[0]));
});

test('a refused login gives each of the reasons, and a server that wants TLS names the key', async (t) => {
  t.after(() => server.state.refusal.splice(0));
  // "Cannot open database", and then the "Login failed" that a wrong password gets too.
  server.state.refusal.push([4060, 11], [18_456, 14]);
  await assert.rejects(sink().test(), /\): error 4060 error 18456$/);
  await assert.rejects(sqlSink({ ...login, trust: undefined, tls: false }, {}).test(), /wants TLS: set tls: true$/);
});

test('the key tells apart what a collation would not, and a row that comes twice is loaded once', async () => {
  const paths = ['d/a', 'd/A', 'd/a ', `d/${'x'.repeat(1023)}1`, `d/${'x'.repeat(1023)}2`];
  await (await sink().connect()).send(scans([...paths, 'd/a'].map((path) => change(path, 1, 1))));
  await (await sink({}, 'hillside').connect()).send(scans([change('d/a', 1, 1)]));
  const hashes = (await Promise.all(state.loads.map((load) => cellsOf(load, 'bytes')))).flat(2);
  assert.deepEqual([hashes.length, new Set(hashes).size], [6, 6]);
  // Tables hold these, so they must never change.
  assert.equal(hashes[0], '31546c5f8f31e4240e98f6e8a290d37b');
  const isHeld =
    'held.[time] = sent.[time] AND held.[name_hash] = sent.[name_hash] AND held.[sequence] = sent.[sequence]';
  assert.ok(moves()[0].includes(`WITH (UPDLOCK, HOLDLOCK) WHERE ${isHeld}`));
});

test('a missing table is made, or its statement is given, and one that does not fit is named', async () => {
  Object.assign(state, { exists: false, createError: [262, 14] });
  const made = /CREATE TABLE \[werk\]\.\[a]]b] \(\[time] .*, PRIMARY KEY \(\[time], \[name_hash], \[sequence]\)\)$/;
  await assert.rejects(sink({ table: 'werk.a]b' }).connect(), made);
  await assert.rejects(sink({ table: 'werk.a]b' }).test(), made);
  state.createError = undefined;
  await sink({ table: 'werk.a]b' }).connect();
  assert.equal(await sink().test(), 'Logged in to SQL Server 16.0.1000.6 as u. The table samples fits.');
  await assert.rejects(sink({ table: '#samples' }).connect(), /makes a table temporary/);

  state.columns = [column('time', 'datetime'), column('path', 'varchar', 50), ...sampleColumns];
  state.key = keyOf('time', 'plant', 'path', 'sequence');
  const problems = /time is datetime, .*; its column path is varchar\(50\), .*; .* on \(time, name_hash, sequence\)$/;
  await assert.rejects(sink().connect(), problems);
});

test("only a row's own fault drops it", async () => {
  const connection = await sink().connect();
  const items = scans(['d/a', 'd/bad', 'd/c'].map((path) => change(path, 1, 1)));
  for (const error of [
    [547, 16],
    [50_000, 15],
  ]) {
    state.moveError = (load) => (load.includes('d/bad', 0, 'utf16le') ? error : undefined);
    assert.deepEqual(await deliver(connection, items), [items[1]]);
  }
  assert.ok(moves().some((move) => /ROLLBACK TRANSACTION;\s+END TRY/.test(move)));
  state.moveError = () => [547, 16];
  await assertKept(connection, items, /refuses every row/);
  // A full file and a full log, a read-only database, a missing right, table and column, and a deadlock.
  for (const error of ['1105 17', '9002 17', '3906 16', '229 14', '208 16', '207 16', '1205 13']) {
    state.moveError = () => error.split(' ').map(Number);
    await assertKept(connection, items, /\): error \d+$/);
  }
});

test('alarm events are loaded once each', async () => {
  const texts = ['plant', 'alarm', 'transition', 'message', 'source', 'user_name', 'comment', 'id', 'event'];
  state.columns = [
    ...sampleColumns,
    ...texts.map((name) => column(name, 'nvarchar', -1)),
    ...[column('severity', 'bigint'), column('active', 'bit'), column('acked', 'bit')],
  ];
  state.key = keyOf('time', 'name_hash');
  await (await sink({ tags: [], alarms: true }).connect()).send([alarm(1), alarm(1), alarm(2, { acked: true })]);
  assert.deepEqual(await cellsOf(state.loads[0], 'bool'), [['1', '0', '1', '1']]);
  assert.match(moves()[0], /INSERT INTO \[samples_alarms]/);
});

test('a connection ends with its signal, and one that the server ends is told of', async (t) => {
  const proxy = await startFaultProxy(server.port);
  t.after(() => proxy.close());
  const [aborted, cut] = [sqlSink({ ...login, port: proxy.port }, {}), sqlSink({ ...login, port: proxy.port }, {})];
  const [connection] = await Promise.all([aborted.connect(), cut.connect()]);
  proxy.nextReply(faults.stall).then(() => aborted.ending.abort(new Error('ended')));
  await assertKept(connection, scans([change('d/a', 1, 1)]), /ended/);
  await waitFor('the socket to close', () => proxy.openConnections() === 1);
  proxy.setMode('reset');
  await waitFor('the loss', () => cut.lost.length > 0);
  assert.deepEqual([aborted.lost.length, cut.lost.length], [0, 1]);
});
