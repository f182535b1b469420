// A device whose text would take over a terminal.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { commandPath } from '../../../libs/platform/runtime/product.ts';
import { runProgram } from '../../support/program.ts';
import { waitFor } from '../../support/wait.ts';
import { gateway, plc } from './plant.ts';

test('no command gives a terminal the control characters of a device, and a pipe gets all of them', async () => {
  const label = 'a\x1b[2J\x07\r\x7f\x9b\u202eb';
  plc.put('label', label);
  await waitFor('history', async () => (await gateway.cli(['history', 'plc/label', '--csv'])).stdout.includes(label));
  const controls = /[^\P{Cc}\n]|\u202e/u;
  const json = await gateway.cli(['read', 'plc/label', '--json']);
  assert.doesNotMatch(json.stdout, controls);
  assert.equal(JSON.parse(json.stdout)[0].value, label);

  const ua = `-u ${gateway.opcuaUrl} -n 'ns=2;s=plc/label'`;
  const commands = [
    'history plc/label --csv',
    `ua history ${ua} --csv`,
    'read plc/label',
    `ua read ${ua} --json`,
    'browse "$LABEL"',
  ];
  for (const command of commands) {
    const line = `"${process.execPath}" "${commandPath}" ${command}`;
    const env = { TAGBRIDGE_DATA: gateway.dataDir, LABEL: label };
    const { stdout } = await runProgram('script', ['--quiet', '--command', line, '/dev/null'], { env });
    assert.doesNotMatch(stdout.replaceAll('\r\n', '\n'), controls, command);
    assert.match(stdout, /a\\(x1b|u001b)\[2J.*\\u202eb/, command);
  }
});
