import assert from 'node:assert/strict';
import { it } from 'node:test';
import { statusName } from '../../../libs/core/values/status.ts';
import { mapValues, resolveDevices, startHost, writable } from '../../conformance/rig.ts';
import { controlLogix } from '../../conformance/subjects/logix.ts';
import { runPython, spawnPython } from '../support.ts';

/** Each tag's type in cpppo, its keys, and what the driver writes. */
const variables = {
  Enabled: ['BOOL', { type: 'bool' }, true],
  Small: ['SINT', { type: 'int8' }, -128],
  Word: ['INT', { type: 'int16' }, -12345],
  Count: ['DINT', { type: 'int32' }, -2147483648],
  Hours: ['UDINT', { type: 'uint32' }, 4294967295],
  Total: ['LINT', { type: 'int64' }, 2n ** 53n + 1n],
  Speed: ['REAL', { type: 'float32' }, 229.5],
  Weight: ['LREAL', { type: 'float64' }, Math.PI],
  Batch: ['SSTRING', { type: 'string' }, 'LOT 4471'],
  Curve: ['DINT[1200]', { type: 'int32', count: 1200 }, Array.from({ length: 1200 }, (_, at) => at * 7 - 100)],
};

it("reads and writes cpppo's server", async (t) => {
  const declared = Object.entries(variables).map(([name, [type]]) => `${name}=${type}`);
  const server = spawnPython(['-m', 'cpppo.server.enip', '--no-config', '-U', '-A', '-a', '127.0.0.1:0', ...declared]);
  t.after(() => server.stop('SIGKILL'));
  const [, port] = await server.waitForOutput(/TCP Server address = \('127.0.0.1', (\d+)\)/);
  const tags = {
    ...mapValues(variables, ([, keys], address) => writable({ address, ...keys })),
    element: { address: 'Curve[300]', type: 'int32' },
    sign: { address: 'Count.31' },
    mistyped: { address: 'Speed', type: 'int32' },
    missing: controlLogix.missing,
  };
  const plc = { host: '127.0.0.1', port: Number(port), scan: 'demand', timeout: '30s', tags };
  const runner = (await startHost(t, controlLogix)).host.run(resolveDevices(controlLogix, { plc })[0]);
  await runner.firstAttempt;

  const outcomes = await runner.write(Object.entries(variables).map(([tag, row]) => ({ tag, value: row[2] })));
  assert.deepEqual(
    outcomes.map(({ status, reason }) => reason ?? statusName(status)),
    Array(10).fill('Good'),
  );
  const samples = await runner.read(Object.keys(tags), 0);
  assert.deepEqual(
    samples.map(({ status, value }) => value ?? statusName(status)),
    [...Object.values(variables).map((row) => row[2]), 2000, true, 'BadConfigurationError', 'BadConfigurationError'],
  );

  // What we write and read back could be wrong in the same way twice.
  const client = ['-m', 'cpppo.server.enip.client', '-p', '-t', '30', '-a', `127.0.0.1:${port}`];
  const { stdout, stderr } = await runPython([...client, 'Word', 'Speed', 'Total', 'Curve[1199]']);
  assert.match(stdout, /\[-12345\].*\[229\.5\].*\[9007199254740993\].*\[8293\]/s, stderr);
});
