import assert from 'node:assert/strict';
import { test } from 'node:test';
import { backUp } from '../../libs/data/backup/backup.ts';
import { startNats } from '../../test/support/nats.ts';
import { layout } from '../cli/services.ts';
import { createDrafts } from './drafts.ts';

test('a backup holds the document of every draft, however they are edited meanwhile', async (t) => {
  const { bus, stop } = await startNats();
  t.after(stop);
  const drafts = createDrafts(bus);
  const names = ['one', 'two'];
  for (const name of names) await drafts.create(name, Buffer.from('1'), 'anna', null);

  const items = [];
  let revision = 1;
  for await (const item of backUp(bus, layout)) {
    items.push(item);
    revision++;
    for (const name of names) await (await drafts.open(name)).save(Buffer.from(String(revision)), 'anna');
  }
  const records = items.filter(({ kind }) => kind === 'record');
  assert.deepEqual(records.map(({ key }) => key).sort(), names);
  for (const { value } of records) {
    assert.equal(atob(items.find(({ name }) => name === value.blob).base64), String(value.revision));
  }
});
