// What `history export` saves, as DuckDB reads it.
import assert from 'node:assert/strict';
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { test } from 'node:test';
import { Status } from '../../../libs/core/values/status.ts';
import { SqliteStore } from '../../../services/historian/sqlite/sqlite-store.ts';
import { startGateway } from '../../support/gateway.ts';
import { runPython } from '../support.ts';

const startMs = Date.now() - 3_600_000;
/** More than a page of the historian's each, and more than a row group together. */
const rampLength = 45_001;

const list = '["9007199254740993","NaN",2]';

/** Tag, recorded value, the cell in CSV, and then `value`, `integer`, `text` and `kind` in Parquet. */
const cases = [
  ['real', Math.fround(0.1), '0.1', '0.1', null, null, 'number'],
  ['real', Number.NaN, 'NaN', 'nan', null, null, 'number'],
  ['real', Number.NEGATIVE_INFINITY, '-Infinity', '-inf', null, null, 'number'],
  ['real', null, null, null, null, null, null],
  ['real', 'once text', 'once text', null, null, 'once text', 'string'],
  ['long', -(2n ** 63n), '-9223372036854775808', '-9.223372036854776e+18', '-9223372036854775808', null, 'integer'],
  ['long', 2n ** 64n - 1n, '18446744073709551615', '1.8446744073709552e+19', '18446744073709551615', null, 'integer'],
  ...['007', '', 'NaN', 'a,"b"\r\nü😀'].map((text) => ['job, "x"', text, text, null, null, text, 'string']),
  ['job, "x"', '=1+1', "'=1+1", null, null, '=1+1', 'string'],
  ['gone*', true, 'true', '1.0', null, null, 'bool'],
  ['gone*', [2n ** 53n + 1n, Number.NaN, 2], list, null, null, list, 'array'],
  ['gone*', Buffer.from([1, 2, 3]), 'AQID', null, null, 'AQID', 'bytes'],
  ['gone*', new Date(0), '1970-01-01T00:00:00.000Z', null, null, '1970-01-01T00:00:00.000Z', 'datetime'],
];
const statusOf = (value) => (value === null ? 'BadDataLost' : 'Good');

async function record(dataDir) {
  const samples = new Map();
  for (const [at, [tag, value]] of cases.entries()) {
    const sample = { value, status: Status[statusOf(value)], timeMs: startMs + at };
    samples.set(`plc/${tag}`, [...(samples.get(`plc/${tag}`) ?? []), sample]);
  }
  const ramp = Array.from({ length: rampLength }, (_, at) => ({ value: at, status: 0, timeMs: startMs + at }));
  mkdirSync(join(dataDir, 'history'), { recursive: true });
  const store = new SqliteStore(join(dataDir, 'history', 'history.sqlite'), 0);
  await store.write({ samples: samples.set('plc/ramp1', ramp).set('plc/ramp2', ramp), notes: {} });
  store.close();
}

test('DuckDB reads every kind of value back from CSV and Parquet, and every row once', async (t) => {
  const folder = mkdtempSync(join(tmpdir(), 'tagbridge-export-'));
  const dataDir = join(folder, 'data');
  await record(dataDir);
  const tag = (type, keys = {}) => ({ address: 'holding:0', type, ...keys });
  const tags = {
    real: tag('float32'),
    long: tag('int64'),
    'job, "x"': tag('string', { length: 8 }),
    ramp1: tag('int32'),
    ramp2: tag('int32'),
    gone2: tag('int32'),
  };
  const plc = { host: '127.0.0.1', enabled: false, history: true, tags };
  const plant = { plant: 'export', groups: { line: { protocol: 'modbus', devices: { plc } } } };
  const gateway = await startGateway({ plant, dataDir, env: { TAGBRIDGE_HISTORY_RESERVE_BYTES: '0' } });
  t.after(async () => {
    await gateway.stop();
    rmSync(folder, { recursive: true });
  });

  const files = ['csv', 'parquet'].map((format) => join(folder, `all.${format}`));
  const span = ['--from', new Date(startMs).toISOString(), '--to', new Date(startMs + rampLength).toISOString()];
  for (const file of files) {
    const args = ['history', 'export', 'plc/**', 'plc/gone*', ...span, '-o', file, '--json'];
    const { stdout, stderr } = await gateway.cli(args, { env: { TZ: 'Asia/Kolkata' } });
    assert.ok(stdout, stderr);
    const { rows, tags, emptyTags } = JSON.parse(stdout);
    assert.deepEqual([rows, tags, emptyTags], [cases.length + 2 * rampLength, 7, 1]);
  }

  const { stdout, stderr } = await runPython([join(import.meta.dirname, 'read-back.py'), ...files]);
  assert.ok(stdout, stderr);
  const found = JSON.parse(stdout);
  assert.deepEqual([found.types.time, found.csvTime], Array(2).fill('TIMESTAMP WITH TIME ZONE'));
  assert.deepEqual([found.types.value, found.types.integer, found.nans], ['DOUBLE', 'DECIMAL(20,0)', 1]);
  assert.deepEqual(
    found.csv,
    cases.map(([tag, value, cell], at) => [startMs + at, `plc/${tag}`, cell, statusOf(value)]),
  );
  assert.deepEqual(
    found.parquet,
    cases.map(([tag, value, , number, ...rest], at) => [startMs + at, `plc/${tag}`, number, statusOf(value), ...rest]),
  );
  const ramps = [1, 2].map((at) => [`plc/ramp${at}`, rampLength, rampLength, (rampLength * (rampLength - 1)) / 2]);
  assert.deepEqual(found.ramps, [ramps, ramps]);
});
