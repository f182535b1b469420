import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Child } from '../../../libs/platform/runtime/child.ts';
import { Reaper } from '../../../libs/platform/runtime/reaper.ts';
import { isRunning } from '../../../test/support/processes.ts';
import { Journal, parseServiceLine } from './journal.ts';

function supervise(t, file, script) {
  const log = [];
  const reaper = new Reaper();
  const command = async () => ({ file, args: ['-e', script], env: {} });
  const journal = new Journal('info', (text) => log.push(text));
  const child = new Child({ name: 'example', command, parseLine: parseServiceLine }, journal, reaper);
  t.after(() => child.stop(0).then(() => reaper.close()));
  return { child, log };
}

test('a child that cannot start is tried with back-off, then reported with its last words', async (t) => {
  const { child, log } = supervise(t, process.execPath, 'console.error("tagbridge: no luck"); process.exit(1)');
  await assert.rejects(child.started, /example cannot start: no luck/);
  assert.deepEqual(log.join('').match(/again in \S+/g), ['again in 0.25', 'again in 0.5', 'again in 1']);
});

test('a program that does not exist is reported too', async (t) => {
  await assert.rejects(supervise(t, '/nonexistent/program', '').child.started, /ENOENT/);
});

test('a child that ignores SIGTERM is killed', async (t) => {
  const script = 'process.on("SIGTERM", () => {}); process.send({ endpoints: {} }); setInterval(() => {}, 1000)';
  const { child } = supervise(t, process.execPath, script);
  await child.started;
  const { pid } = child;
  await child.stop(50);
  assert.equal(isRunning(pid), false);
});
