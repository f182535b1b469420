import assert from 'node:assert/strict';
import { test } from 'node:test';
import { runCli } from '../support/cli.ts';

const importRows = (rows: string) => runCli(['import', '-', '--device', 'oven'], { input: `name,address\n${rows}` });

test('300,000 duplicate rows are skipped, and the report names the cause and hides no other', async () => {
  const { code, stdout, stderr } = await importRows(`${'level,40001\n'.repeat(300_000)}other,\n`);
  assert.equal(code, 0, stderr);
  assert.match(stdout, /level:/);
  const lines = stderr.trimEnd().split('\n');
  assert.ok(lines.length < 120);
  assert.deepEqual(lines.slice(-4), [
    '299,899 skipped rows are not listed: --json lists all',
    'skipped 299,999 rows like standard input:3 (level): a duplicate: line 2 has this name already: rename one of the two',
    'skipped 1 row, standard input:300002 (other): the row has no address',
    'register list, modbus: 1 imported, 300,000 skipped',
  ]);
});

test('duplicates that take a file past the limit of rows are named too', async () => {
  const { code, stderr } = await importRows('level,40001\n'.repeat(500_001));
  assert.equal(code, 1);
  assert.match(stderr, /more than 500,000 tags and members, among them 499,999 rows like .*:3 \(level\): a duplicate/);
});
