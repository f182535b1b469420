import assert from 'node:assert/strict';
import { test } from 'node:test';
import { runProgram } from '../../../test/support/program.ts';

test('a log on a full disk ends no process', async () => {
  const code = `import { createLogger } from ${JSON.stringify(import.meta.resolve('./log.ts'))};
    const log = createLogger('example', 'info');
    for (const line of ['one', 'two']) log.info(line);
    setImmediate(() => console.error('alive'));`;
  const through = ['sh', '-c', 'exec "$@" >/dev/full', 'sh'];
  const { code: exit, stderr } = await runProgram(process.execPath, ['--input-type=module', '-e', code], { through });
  assert.deepEqual([exit, stderr], [0, 'alive\n']);
});
