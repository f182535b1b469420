import assert from 'node:assert/strict';
import { test } from 'node:test';
import { createLogger } from '../../../../libs/platform/runtime/log.ts';
import { descendantsOf } from '../../../../test/support/processes.ts';
import { waitFor } from '../../../../test/support/wait.ts';
import { Hub } from './hub.ts';

test('a hub that hangs is started anew', async (t) => {
  const member = { id: 'mill', password: 'secret' };
  // The timers of the pings are kept, and the test fires them.
  const pings: (() => void)[] = [];
  const { setTimeout } = globalThis;
  t.mock.method(globalThis, 'setTimeout', (run, ms, ...rest) =>
    ms === 10_000 ? setTimeout(() => {}, 0, pings.push(run)) : setTimeout(run, ms, ...rest),
  );
  const hub = new Hub(() => [member], createLogger('test', 'silent'));
  t.after(() => hub.stop());
  const { line } = await hub.enter(member);
  t.after(line.close);
  await waitFor('both lines to ping', () => pings.length === 2, 60_000);
  const hubOf = () => descendantsOf(process.pid).find(({ command }) => command.includes('tagbridge-link-'));
  const { pid } = hubOf();
  process.kill(pid, 'SIGSTOP');
  for (let round = 0; round < 4; round++) for (const ping of pings.splice(0)) ping();
  await waitFor('another hub', () => hubOf().pid !== pid, 60_000);
  (await waitFor('it to let a site in', () => hub.enter(member), 60_000)).line.close();
  assert.equal(hub.problem, undefined);
});
