// What no site of this release can show: other releases, and the times that a call is given.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { ManagementError } from '../../../libs/data/management/error.ts';
import { registry } from '../commands/index.ts';
import { byName } from '../management/command.ts';
import { createRouting } from './routing.ts';

const commands = byName(registry);
const principal = { name: 'anna', kind: 'user', roles: ['Deployment'], via: 'management', signed: true };

/** A site that answers with these parts, each `ageMs` after it sent it. */
function siteWith(parts, ageMs = 0) {
  const [sent, records] = [[], []];
  const record = async (entries) => void records.push(...entries);
  const calls = {
    presence: () => ({ heardAt: performance.now() - ageMs }),
    async open(_site, _method, request, options) {
      sent.push({ ...request, ...options });
      if (parts instanceof Error) throw parts;
      return (async function* () {
        for (const item of parts) yield { item, sentAt: performance.now() - ageMs };
      })();
    },
  };
  const { signal } = new AbortController();
  const plane = { context: { signal }, audit: { admit: async () => ({ record }), record, note() {} } };
  const route = createRouting(plane, { get: async () => ({}), find: () => ({}) }, calls);
  const send = (name, payload = {}) =>
    route({ site: 'north', name, known: commands.get(name), payload, principal, signal });
  return { send, sent, records };
}

test("a newer site's command is passed on as a change, and its stream needs the role that the site names", async () => {
  const { send, sent, records } = siteWith([{ streams: 'Deployment' }, { items: [1, 2] }, { items: [3] }]);
  const { items, check } = await send('FollowRobots', { password: 'not for the log' });
  assert.deepEqual(await Array.fromAsync(items), [1, 2, 3]);
  assert.equal(sent[0].beginWithinMs, 5000);
  assert.deepEqual([records[0].action, records[0].entity], ['FollowRobots', 'site:north']);
  assert.doesNotMatch(JSON.stringify(records), /not for the log/);
  check(principal);
  assert.throws(() => check({ ...principal, roles: ['Viewer'] }), { code: 'UNAUTHORIZED' });
});

test('a command that an older site lacks is unsupported', async () => {
  const { send } = siteWith(new ManagementError('UNKNOWN_COMMAND', 'north runs Tagbridge 0.0.1'));
  await assert.rejects(send('ListHosts'), { code: 'UNSUPPORTED', message: /0\.0\.1/ });
  await assert.rejects(send('Teleport'), { code: 'UNKNOWN_COMMAND' });
});

test("a caller's password is not sent to a site", async () => {
  const { send, sent, records } = siteWith([{ value: {} }]);
  await assert.rejects(send('ChangePassword', { oldPassword: 'the old one', password: 'the new one' }), /own login/);
  assert.deepEqual([sent, records[0].outcome], [[], 'UNAUTHORIZED']);
});

test('only a plant file gets longer to arrive', async () => {
  const { send, sent } = siteWith([{ value: [] }]);
  const text = 'x'.repeat(500_000);
  await send('WriteTags', { writes: [{ path: 'press/recipe', value: text }] });
  await send('ApplyPlant', { text });
  assert.deepEqual(
    sent.map(({ beginWithinMs }) => beginWithinMs),
    [5000, 15_000],
  );
});

test('a silent or lagging link ends a watch, and no other stream', async () => {
  const { send } = siteWith([{ streams: 'User' }, { items: [1] }], 6000);
  const watch = await send('WatchTags');
  assert.throws(() => watch.check(principal), /silent or over 5 s behind/);
  await assert.rejects(Array.fromAsync(watch.items), /silent or over 5 s behind/);
  const history = await send('ExportHistory');
  history.check(principal);
  assert.deepEqual(await Array.fromAsync(history.items), [1]);
});
