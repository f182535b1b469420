import assert from 'node:assert/strict';
import { mkdir, mkdtemp, readdir, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { test } from 'node:test';
import { openLine } from '../../../libs/platform/bus/line.ts';
import { createLogger } from '../../../libs/platform/runtime/log.ts';
import { waitFor } from '../../../test/support/wait.ts';
import { OwnServer } from './own-server.ts';
import { serverBasics } from './protocol.ts';

const log = createLogger('test', 'silent');

test('a change that cannot be written cuts nobody off, and is taken up once it can be', async (t) => {
  const folder = await mkdtemp(join(tmpdir(), 'tagbridge-'));
  process.env.TMPDIR = folder;
  const users = ['old'];
  const config = (): string => {
    const list = users.map((user) => `{ user: "${user}", password: "secret" }`);
    return [...serverBasics, `authorization { timeout: 60, users: [${list}] }\n`].join('\n');
  };
  const server = new OwnServer({ name: 'the server', log, config });
  t.after(() => server.stop().then(() => rm(folder, { recursive: true, force: true })));
  const { client: address } = await waitFor('it to start', () => server.endpoints, 60_000);
  const enter = (user: string) => openLine({ address, user, password: 'secret', log });
  const old = await enter('old');
  t.after(old.close);

  await rm(folder, { recursive: true });
  users.push('new');
  await server.reload();
  assert.match(server.problem, /runs on without a change, .* ENOENT/);
  (await enter('old')).close();

  await mkdir(folder);
  await waitFor('the change', () => server.problem === undefined, 60_000);
  (await enter('new')).close();
  await old.flush();
  await waitFor('no file', async () => (await readdir(folder)).length === 0);
});
