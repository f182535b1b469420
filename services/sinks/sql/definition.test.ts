import assert from 'node:assert/strict';
import { test } from 'node:test';
import { resolvePlant } from '../../../libs/plant/loader/load.ts';
import { automation } from '../../automation/index.ts';
import { protocols } from '../../cli/protocols.ts';
import { automationTopic } from '../../control-plane/commands/automation.ts';

const quality = { engine: 'postgresql', host: '127.0.0.1', database: 'q', user: 'u' };
const sinks = (keys = {}) => ({ reports: { type: 'sql', database: 'quality', ...keys } });
const plantOf = (keys) => resolvePlant({ plant: 'p', groups: {}, databases: { quality }, ...keys }, protocols);

test('a sink names a database of the plant, and two tables', () => {
  assert.equal(plantOf({ sinks: sinks() }).sinks[0].endpoint, 'quality/samples');
  assert.throws(() => plantOf({ sinks: sinks({ database: 'qualty' }) }), /no database "qualty".*quality/);
  assert.throws(() => plantOf({ sinks: sinks({ table: 'a.b.c' }) }), /table.*must be a name/);
  assert.throws(() => plantOf({ sinks: sinks({ alarmTable: 'samples' }) }), /a table of their own/);
});

test('a database that only sinks use does not start the automation service', () => {
  const starts = (keys) => automation.usedBy(plantOf(keys) as never);
  assert.equal(starts({ sinks: sinks() }), false);
  assert.equal(starts({ sinks: sinks(), scripts: { one: { code: 'return 1' } } }), true);
  assert.equal(starts({ sinks: sinks(), databases: { quality: { ...quality, statements: { a: 'SELECT 1' } } } }), true);
  assert.equal(starts({}), true);
  assert.equal(starts({ databases: {} }), false);
});

test('such a plant lists no queues, and asks no service for them', async () => {
  const plane = { tags: { generation: { plant: plantOf({ sinks: sinks() }) } } };
  const run = (name: string) => {
    const found = automationTopic.commands.find((each) => each.name === name);
    return 'run' in found && found.run({} as never, { plane } as never);
  };
  assert.deepEqual(await run('ListQueues'), []);
  assert.deepEqual(await run('ListParkedMessages'), { entries: [], total: 0, next: null });
});
