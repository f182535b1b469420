import assert from 'node:assert/strict';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { after, afterEach, test } from 'node:test';
import pg from 'pg';
import { from } from 'pg-copy-streams';
import { Status } from '../../../libs/core/values/status.ts';
import { faults, startFaultProxy } from '../../support/fault-proxy.ts';
import { freePorts } from '../../support/ports.ts';
import { alarm, assertKept, change, deliver, noon, scans, sqlSink } from '../../support/sql-sink.ts';
import { waitFor } from '../../support/wait.ts';
import { startPostgresql } from '../automation/postgresql.ts';

const password = "it's ß";
const server = await startPostgresql('gateway', password);
const { sql } = server;
await sql(`CREATE ROLE clerk LOGIN PASSWORD $$${password}$$`);
const address = { host: '127.0.0.1', port: server.port, database: 'postgres', user: 'gateway' };
const login = { engine: 'postgresql', ...address, password: { file: server.passwordFile }, ca: { file: server.ca } };

const opened: AbortController[] = [];
afterEach(() => {
  for (const ending of opened.splice(0)) ending.abort();
});
after(() => server.remove());

function sink(table: string, database = {}, keys = {}, plant?: string) {
  const made = sqlSink({ ...login, ...database }, { table, ...keys }, plant);
  opened.push(made.ending);
  return made;
}

const rowsOf = async (query: string) => JSON.parse((await sql(`SELECT json_agg(q) FROM (${query}) q`)) || '[]');
const valuesIn = (table: string) => sql(`SELECT string_agg(value::text, ' ' ORDER BY sequence) FROM ${table}`);
const counting = (first: number, last: number) =>
  scans(Array.from({ length: last - first + 1 }, (_, at) => change('d/n', first + at, first + at)));
const statementIn = (error: Error) => /CREATE TABLE .*/.exec(error.message)[0];

test('each kind of value reaches its column exactly, by INSERT and by COPY', async () => {
  const text = 'a\tb\\N\\\n\\.\r\n"{x,y}" 温度 😀 ';
  const cases: [type: string, value: unknown, cells: object][] = [
    ['float64', 0.1 + 0.2, { value: '0.30000000000000004' }],
    ['float64', -0, { value: '-0' }],
    ['float64', 0, { value: '0' }],
    ['float64', 5e-324, { value: '5e-324' }],
    ['float32', Math.fround(0.1), { value: '0.1' }],
    ['float64', Number.NaN, { value: 'NaN', text: 'NaN' }],
    ['float32', Number.NEGATIVE_INFINITY, { value: '-Infinity', text: '-Infinity' }],
    ['bool', true, { value: '1' }],
    ['uint64', 2n ** 64n - 1n, { value: '1.8446744073709552e+19', int: '18446744073709551615' }],
    ['int64', -(2n ** 63n), { value: '-9.223372036854776e+18', int: '-9223372036854775808' }],
    ...['007', '1e5', '', 'NULL', '\\N', '\\.', text].map((each) => ['string', each, { text: each }] as never),
    ['string', 'a\0b\ud800', { text: 'a\ufffdb\ufffd', json: '"a\\u0000b\\ud800"' }],
    ['bytes', Buffer.of(0, 255), { text: 'AP8=' }],
    ['datetime', new Date(noon), { text: '2026-03-01T12:00:00.000Z' }],
    ['float64', [1.5, Number.NaN], { json: '[1.5,"NaN"]' }],
    ['int64', [2n ** 63n - 1n], { json: '["9223372036854775807"]' }],
    ['string', ['\0', '\t'], { json: '["\\u0000","\\t"]' }],
  ];
  const connection = await sink('kinds').connect();
  await sql(`CREATE TABLE statements (text text);
    CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql
      AS $$BEGIN INSERT INTO statements VALUES (split_part(current_query(), ' ', 1)); RETURN NULL; END$$;
    CREATE TRIGGER note AFTER INSERT ON kinds EXECUTE FUNCTION note()`);
  for (const path of ['d/first', 'd/second']) {
    await connection.send(scans(cases.map(([type, value], at) => change(path, value, at, { type }))));
    const found = await rowsOf(`SELECT type, value::text, value_text AS text, value_int::text AS int,
      value_json::text AS json FROM kinds WHERE path = '${path}' ORDER BY sequence`);
    const empty = { value: null, text: null, int: null, json: null };
    assert.deepEqual(
      found,
      cases.map(([type, , cells]) => ({ type, ...empty, ...cells })),
    );
  }
  assert.equal(await sql('SELECT * FROM statements'), 'INSERT\nCOPY');
});

test('names stay as they are, a gap is told, and a time out of range is the nearest that fits', async () => {
  await sql('CREATE SCHEMA "Werk 1"');
  const connection = await sink('Werk 1.Mess"werte; --', {}, {}, "o'plant").connect();
  const paths = ['d/a', 'd/A', 'd/a ', 'd/é', 'd/e\u0301', 'd/007', 'd/a\\b', `d/${'x'.repeat(1024)}`];
  await connection.send(scans(paths.map((path) => change(path, 1, 1))));
  const table = '"Werk 1"."Mess""werte; --"';
  assert.deepEqual((await rowsOf(`SELECT path FROM ${table}`)).map(({ path }) => path).sort(), paths.sort());
  await connection.send([
    ...scans([change('d/t', null, 2, { status: Status.BadDataLost, timeMs: -8.64e15 })], 'gap'),
    ...scans([change('d/t', 4, 3, { timeMs: 8.64e15 })], 'restated'),
  ]);
  assert.equal(
    await sql(`SELECT time AT TIME ZONE 'UTC', plant, value, status, status_code, cause FROM ${table}
      WHERE path = 'd/t' ORDER BY sequence`),
    `0001-01-01 00:00:00|o'plant||BadDataLost|${Status.BadDataLost}|gap\n9999-12-31 23:59:59.999|o'plant|4|Good|0|restated`,
  );
  await assert.rejects(sink('é'.repeat(32)).connect(), /is longer than 63 bytes/);
});

test('a repeat is stored once, from any sink of the plant, and another plant has rows of its own', async () => {
  const [one, two, other] = await Promise.all([
    sink('shared').connect(),
    sink('shared').connect(),
    sink('shared', {}, {}, 'hillside').connect(),
  ]);
  await one.send(counting(1, 3));
  await one.send([...counting(2, 5), ...counting(5, 5)]);
  for (let first = 6; first < 2000; first += 200) {
    await Promise.all([one, two, other].map((each) => each.send(counting(first, first + 199))));
  }
  const counts = 'SELECT plant, count(*), count(DISTINCT value) FROM shared GROUP BY 1 ORDER BY 1';
  assert.equal(await sql(counts), 'hillside|2000|2000\nriverside|2005|2005');
});

test('rows whose commit was never answered are not stored again', async (t) => {
  const proxy = await startFaultProxy(server.port);
  t.after(() => proxy.close());
  const { connect, ending } = sink('unanswered', { port: proxy.port });
  const connection = await connect();
  await connection.send(counting(1, 1));
  // The first reply asks for the rows.
  proxy.nextReply(faults.none);
  proxy.nextReply(faults.stall);
  const unanswered = assert.rejects(connection.send(counting(2, 3)));
  await waitFor('the commit', async () => (await valuesIn('unanswered')) === '1 2 3');
  ending.abort();
  await unanswered;
  await (await sink('unanswered').connect()).send(counting(2, 4));
  assert.equal(await valuesIn('unanswered'), '1 2 3 4');
});

test("an old leader's open transaction is waited for, and its stalled COPY is ended", async (t) => {
  const connection = await sink('leaders').connect();
  const owner = await sql(
    "SELECT DISTINCT application_name FROM pg_stat_activity WHERE application_name LIKE '% sink %' AND query LIKE '%pg_index%' ORDER BY 1",
  );
  const old = new pg.Client({ ...address, password, application_name: owner }).on('error', () => undefined);
  t.after(() => old.end());
  await old.connect();
  const row = (n: number) => [new Date(noon + n).toISOString(), 'riverside', 'd/n', n, 'Good', 0, 'changed', n];
  const into = 'leaders (time, plant, path, value, status, status_code, cause, sequence)';
  const waits = (how: string) => async () =>
    (await sql(`SELECT count(*) FROM pg_stat_activity WHERE state = 'active' AND ${how}`)) === '1';
  for (const [n, end] of [
    [1, 'COMMIT'],
    [2, 'ROLLBACK'],
  ] as const) {
    await old.query('BEGIN');
    await old.query(`INSERT INTO ${into} VALUES ($1, $2, $3, $4, $5, $6, $7, $8)`, row(n));
    const sent = connection.send(counting(n, n));
    await waitFor('the new leader to wait', waits("wait_event = 'transactionid'"));
    await old.query(end);
    await sent;
  }
  assert.equal(await valuesIn('leaders'), '1 2');

  const copy = old.query(from(`COPY ${into} FROM STDIN`)).on('error', () => undefined);
  copy.write(Array.from({ length: 5000 }, (_, at) => `${row(at + 3).join('\t')}\n`).join(''));
  await waitFor('the COPY to stall', waits("wait_event = 'ClientRead' AND backend_xid IS NOT NULL"));
  await (await sink('leaders').connect()).send(counting(3, 4));
  assert.equal(await valuesIn('leaders'), '1 2 3 4');
});

test('a login that may not make the table is given the statement, and then needs only INSERT and SELECT', async () => {
  await sql('REVOKE TEMPORARY ON DATABASE postgres FROM PUBLIC; ALTER ROLE clerk SET synchronous_commit = off');
  const clerk = sink('granted', { user: 'clerk' });
  const error = await clerk.connect().then(assert.fail, (failure) => failure);
  assert.match(error.message, /the table granted is missing, and cannot be made \(permission denied/);
  assert.equal(await clerk.test().then(assert.fail, statementIn), statementIn(error));
  await sql(statementIn(error));
  await assert.rejects(clerk.connect(), /run GRANT INSERT, SELECT ON "granted" TO "clerk"/);
  await sql(`GRANT INSERT, SELECT ON granted TO clerk;
    ALTER TABLE granted ADD durable text DEFAULT current_setting('synchronous_commit')`);
  assert.match(await clerk.test(), /^Logged in to PostgreSQL \d+\.\d+ as clerk\. The table granted fits\.$/);
  const connection = await clerk.connect();
  for (const first of [1, 3, 4, 6]) await connection.send(counting(first, first + 1));
  await sql('ALTER TABLE granted ENABLE ROW LEVEL SECURITY; CREATE POLICY every ON granted USING (true)');
  await connection.send(counting(8, 8));
  assert.equal(await valuesIn('granted'), '1 2 3 4 5 6 7 8');
  assert.equal(await sql('SELECT DISTINCT durable FROM granted'), 'on');
  await sql('REVOKE INSERT ON granted FROM clerk');
  await assertKept(connection, counting(9, 9), /permission denied/);
});

test('a test makes nothing, and a wrong address, login or certificate is named', async () => {
  assert.match(await sink('untouched', {}, { alarms: true }).test(), /untouched will be made.*untouched_alarms will/);
  assert.equal(await sql("SELECT to_regclass('untouched')"), '');
  const [port] = await freePorts(1);
  await assert.rejects(
    sink('t', { port }).connect(),
    new RegExp(`db \\(gateway at 127.0.0.1:${port}\\).*ECONNREFUSED`),
  );
  await assert.rejects(sink('t', { user: 'nobody' }).test(), /password authentication failed for user "nobody"/);
  await assert.rejects(sink('t', { ca: undefined }).connect(), /certificate is not trusted.*add \w{64} to trust/);
  await assert.rejects(sink('nowhere.t').connect(), /schema "nowhere" does not exist/);
});

test('all that is wrong with an existing table is named', async () => {
  await sql(`CREATE COLLATION loose (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
    CREATE TABLE odd (time timestamp, plant text, path text COLLATE loose, value real, value_text numeric, type text,
      status text, status_code int, cause text, sequence bigint, shift int NOT NULL, id serial PRIMARY KEY, UNIQUE (path, time))`);
  const { message } = await sink('odd')
    .connect()
    .then(assert.fail, (error) => error);
  assert.deepEqual(message.split('cannot be used: ')[1].split('; '), [
    'its column time is timestamp without time zone, and must be timestamptz',
    'its column path is text COLLATE loose, and must be text COLLATE "C"',
    'its column value is real, and must be double precision',
    'its column value_text is numeric, and must be text',
    'its column status_code is integer, and must be bigint',
    'it lacks the columns value_int numeric(20), value_json json',
    'its column shift is NOT NULL, and needs a default',
    'it needs a primary key or unique index on (path, time, plant, sequence)',
  ]);
});

test('a row that a constraint or trigger refuses is dropped alone, even as the very first', async () => {
  await sink('picky').connect();
  await sql(`ALTER TABLE picky ADD CHECK (value <> 1), ADD UNIQUE (value, time), ADD CHECK (time > '2000-01-01');
    CREATE FUNCTION picky() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN
      IF NEW.value = 4 THEN RAISE 'unlucky' USING ERRCODE = 'U0004'; END IF; RETURN NEW; END$$;
    CREATE CONSTRAINT TRIGGER picky AFTER INSERT ON picky INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION picky()`);
  const [twin, ancient] = scans([change('d/m', 2, 2), change('d/n', 7, 7, { timeMs: 0 })]);
  const items = [...counting(1, 5), twin, ancient];
  assert.deepEqual(await deliver(await sink('picky').connect(), items), [items[0], items[3], twin, ancient]);
  assert.equal(await valuesIn('picky'), '2 3 5');

  // A new connection has only the table's own rows to go by, or else what the tags hold.
  assert.equal((await deliver(await sink('picky').connect(), counting(1, 1))).length, 1);
  await sql('TRUNCATE picky');
  const connection = await sink('picky').connect();
  await assertKept(connection, counting(1, 1), /refuses every row/);
  await connection.select([{ tags: [{ path: 'd/n' }], present: [{ value: 9, status: 0, timeMs: noon }] }] as never);
  assert.equal((await deliver(connection, counting(1, 1))).length, 1);
  assert.equal(await valuesIn('picky'), '');
});

test('a table that takes no row loses none', async () => {
  const { connect } = sink('closed');
  const raising = (code: string) => `CREATE OR REPLACE FUNCTION shut() RETURNS trigger LANGUAGE plpgsql
    AS $$BEGIN RAISE 'shut' USING ERRCODE = '${code}'; END$$;
    CREATE TRIGGER shut BEFORE INSERT ON closed FOR EACH ROW EXECUTE FUNCTION shut()`;
  const [dropTrigger, dropCheck] = ['DROP TRIGGER shut ON closed', 'ALTER TABLE closed DROP CONSTRAINT shut'];
  const ways: [shut: string, open: string, RegExp][] = [
    [raising('P0001'), dropTrigger, /refuses every row.*: shut$/],
    [raising('disk_full'), dropTrigger, /\): shut$/],
    ['ALTER TABLE closed ADD CONSTRAINT shut CHECK (false) NOT VALID', dropCheck, /refuses every row/],
    ["ALTER TABLE closed ADD CONSTRAINT shut CHECK (time < '2026-03-01 12:00:00.008Z')", dropCheck, /every row/],
    ['ALTER TABLE closed RENAME TO away', 'ALTER TABLE away RENAME TO closed', /"closed" does not exist/],
  ];
  const connection = await connect();
  for (const [at, [shut, open, message]] of ways.entries()) {
    await connection.send(counting(2 * at + 1, 2 * at + 1));
    await sql(shut);
    await assertKept(connection, counting(2 * at + 2, 2 * at + 2), message);
    await assert.rejects(deliver(connection, counting(2 * at + 2, 20)), message);
    await sql(open);
    await connection.send(counting(2 * at + 2, 2 * at + 2));
  }
  assert.equal(await valuesIn('closed'), '1 2 3 4 5 6 7 8 9 10');
  await sql('DROP TABLE closed');
  await assertKept(connection, counting(11, 11), /does not exist/);
  await (await connect()).send(counting(11, 11));
  assert.equal(await valuesIn('closed'), '11');
});

test('rows wait for a missing partition, and for a server that is read-only', async (t) => {
  const statement = await sink('parted', { user: 'clerk' }).test().then(assert.fail, statementIn);
  await sql(`${statement} PARTITION BY RANGE (time);
    CREATE TABLE later PARTITION OF parted FOR VALUES FROM ('2026-03-01 12:00:00.002Z') TO (MAXVALUE)`);
  const { connect } = sink('parted');
  const connection = await connect();
  await connection.send(counting(2, 2));
  await assertKept(connection, counting(1, 1), /no partition of relation "parted"/);
  await sql('CREATE TABLE rest PARTITION OF parted DEFAULT');
  await connection.send(counting(1, 2));
  assert.equal(await valuesIn('parted'), '1 2');

  const readOnly = async (setting: string) => {
    await sql(`ALTER SYSTEM SET default_transaction_read_only = ${setting}`);
    await sql('SELECT pg_reload_conf()');
    await waitFor('the setting', async () => (await sql('SHOW transaction_read_only')) === setting);
  };
  t.after(() => readOnly('off'));
  await readOnly('on');
  await assert.rejects(connect(), /the database is read-only/);
  await assertKept(connection, counting(3, 3), /read-only transaction/);
});

test('a server that falls silent fails the batch, and one that ends the connection is told of', async (t) => {
  const proxy = await startFaultProxy(server.port);
  t.after(() => proxy.close());
  proxy.setMode('silent');
  await assert.rejects(sink('t', { port: proxy.port }, { timeout: '100ms' }).connect(), /no answer within 0.1 s/);
  const { connect, lost } = sink('ended');
  await connect();
  await sql("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name LIKE 'tagbridge sink%'");
  await waitFor('the loss', () => lost.length > 0);
  assert.match(lost[0].message, /^db .*terminating connection/);
});

test('a scan that is too large for one statement within the timeout is stored', async () => {
  const connection = await sink('slow').connect();
  await sql(`CREATE FUNCTION slow() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN
      IF (SELECT count(*) FROM added) > 4000 THEN RAISE query_canceled; END IF; RETURN NULL; END$$;
    CREATE TRIGGER slow AFTER INSERT ON slow REFERENCING NEW TABLE AS added EXECUTE FUNCTION slow()`);
  const changes = Array.from({ length: 6500 }, (_, at) => change(`d/${at}`, at, 1));
  await connection.send([{ kind: 'scan', device: 'd', cause: 'restated', changes }]);
  assert.equal(await sql('SELECT count(*), count(DISTINCT value) FROM slow'), '6500|6500');
});

test('a server that has no TLS is told of with the key to set', async (t) => {
  const plain = createServer((socket) => socket.on('error', () => undefined).once('data', () => socket.end('N')));
  await once(plain.listen(0, '127.0.0.1'), 'listening');
  t.after(() => plain.close());
  await assert.rejects(sink('t', { port: (plain.address() as AddressInfo).port }).test(), /no TLS: .* set tls: false$/);
});

test('alarm events have a table of their own, and are stored once each', async () => {
  const connection = await sink('unused', {}, { tags: [], alarms: true, alarmTable: 'events' }).connect();
  await connection.send([alarm(1), alarm(1)]);
  await connection.send([alarm(2, { transition: 'Acknowledged', acked: true, user: '007', comment: 'a\0\tb' })]);
  await connection.send([alarm(2), alarm(3, { transition: 'Cleared', active: false })]);
  assert.equal(
    await sql('SELECT alarm, transition, severity, active, acked, user_name, comment FROM events ORDER BY time'),
    'd/hot|Raised|700|t|f||\nd/hot|Acknowledged|700|t|t|007|a\ufffd\tb\nd/hot|Cleared|700|f|f||',
  );
  assert.equal(JSON.parse(await sql('SELECT event FROM events WHERE acked')).comment, 'a\0\tb');
  assert.equal(await sql("SELECT to_regclass('unused')"), '');
  // The plant gives the sink tags, and the connection stays.
  await connection.send(counting(1, 2));
  assert.equal(await valuesIn('unused'), '1 2');
});

test('the first alarm event that a table refuses holds up no sample', async () => {
  const connection = await sink('sparse', {}, { alarms: true }).connect();
  await sql("ALTER TABLE sparse_alarms ADD CONSTRAINT some_only CHECK (severity > 900 AND transition = 'Raised')");
  const items = [alarm(1), ...counting(1, 2)];
  assert.deepEqual(await deliver(connection, items), [items[0]]);
  assert.deepEqual([await valuesIn('sparse'), await sql('SELECT count(*) FROM sparse_alarms')], ['1 2', '0']);
  await sql('ALTER TABLE sparse_alarms ADD CHECK (false)');
  await assertKept(connection, [alarm(2)], /sparse_alarms refuses every row/);
});

test("the manual's Grafana queries run, and show a gap", async () => {
  const connection = await sink('samples', {}, { alarms: true }).connect();
  const speed = (value, second: number, status = 0) =>
    change('press/speed', value, second, { status, timeMs: noon + second * 1000 });
  await connection.send([
    ...scans([speed(5, -3600), speed(10, 1), speed(20, 2), speed(Number.NaN, 3), speed(null, 70, Status.BadDataLost)]),
    ...scans([speed(30, 130), change('press/recipe', '007', 5, { type: 'string' })]),
    alarm(1),
  ]);
  await (await sink('samples', {}, {}, 'hillside').connect()).send(scans([speed(99, 1)]));
  const page = readFileSync(new URL('../../../docs/sql.md', import.meta.url), 'utf8');
  const section = page.split('\n## ').find((each) => each.startsWith('Grafana'));
  const [first, last] = ["'2026-03-01T12:00:00Z'", "'2026-03-01T13:00:00Z'"];
  const answers = [];
  for (const [, query] of section.matchAll(/```sql\n(.*?)```/gs)) {
    // As Grafana's PostgreSQL data source expands them.
    const expanded = query
      .replaceAll('$__timeFilter(time)', `time BETWEEN ${first} AND ${last}`)
      .replaceAll('$__timeFrom()', first)
      .replaceAll('$__timeGroupAlias(time, $__interval)', 'floor(extract(epoch from time)/60)*60 AS "time"')
      .replaceAll(/\$\{tag:sqlstring}/g, "'press/speed'");
    answers.push((await sql(`SET timezone = 'UTC'; ${expanded}`)).replace(/^SET\n/, '').replaceAll('2026-03-01 ', ''));
  }
  const lines = (...all: string[]) => all.join('\n');
  assert.deepEqual(answers.slice(1), [
    lines('press/recipe', 'press/speed'),
    lines('12:00:00+00|5', '12:00:01+00|10', '12:00:02+00|20', '12:00:03+00|', '12:01:10+00|', '12:02:10+00|30'),
    lines(`${noon / 1000}|press/speed|15`, `${noon / 1000 + 60}|press/speed|`, `${noon / 1000 + 120}|press/speed|30`),
    '12:00:00.001+00|Too hot|d/hot',
  ]);
});
