import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startDemoBroker } from '../support/demo-broker.ts';
import { confirm, field, fill, open, press, see, shoot } from './browser.ts';

/** Publishes a sink, and leaves a plant that has none. */
export function editSinks(page, gateway, simulator) {
  const row = (name: RegExp) => page.getByRole('row', { name }).waitFor();

  async function publish() {
    await press(page, 'Review changes');
    await press(page, 'Publish…');
    await confirm(page, 'Publish');
    await see(page, 'Your first change starts a draft');
    await open(page, 'sinks');
  }

  test('a sink is tested, added and published, and shows its backlog and error when its broker goes', async (t) => {
    const broker = await startDemoBroker();
    t.after(broker.close);
    await open(page, 'sinks');
    await press(page, 'Add a sink');
    await field(page, 'Type').selectOption('MQTT');
    await fill(page, {
      Name: 'uns',
      Url: broker.url,
      Tags: '*/setpoint, press/hydraulics/**',
      User: 'u',
      Password: 'x',
    });
    await press(page, 'Save to the draft');
    await see(page, /✕ a secret is never written in the plant/);
    await fill(page, { User: '', Password: '' });
    await press(page, 'Test the connection');
    await see(page, 'The test passed');
    await shoot(page, 'sink-form');
    await confirm(page, 'Save to the draft');
    await row(/^uns mqtt Not published/);
    await publish();
    await row(/^uns mqtt .* Connected 0 /);
    assert.deepEqual((await gateway.manage('ListSinkDefinitions'))[0].definition.tags, [
      '*/setpoint',
      'press/hydraulics/**',
    ]);

    await broker.close();
    await row(/^uns .* Not connected .*127\.0\.0\.1.* ago/);
    const setpoint = simulator.get('press', 'setpoint');
    t.after(() => simulator.set('press', 'setpoint', setpoint));
    simulator.set('press', 'setpoint', setpoint + 1);
    await row(/^uns .* Not connected .* [1-9]\d* \d+ (s|min) /);
    await shoot(page, 'sink-lost');
    await press(page, 'Test the sink uns');
    await see(page, 'The test failed');
    await press(page, 'Close');
    await open(page, 'overview');
    await see(page, /the sink uns is not connected/);
  });

  test('a SQL sink leads to its database, and sinks are edited and removed', async () => {
    await open(page, 'sinks');
    await press(page, 'Add a sink');
    await field(page, 'Type').selectOption('SQL');
    await page.getByRole('dialog').getByRole('button', { name: 'Add a database' }).click();
    await field(page, 'Engine').selectOption('postgresql');
    await fill(page, { Name: 'quality', Host: '127.0.0.1', Database: 'q', User: 'u', Password: '{ env: SECRET }' });
    await confirm(page, 'Save to the draft');
    await row(/^quality postgresql/);
    await press(page, 'Add a sink');
    await field(page, 'Type').selectOption('SQL');
    await fill(page, { Name: 'reports' });
    await field(page, 'Database').selectOption('quality');
    await confirm(page, 'Save to the draft');
    await press(page, 'Edit the sink uns');
    await page.getByText('More settings').click();
    await field(page, 'WriteOperate').check();
    await confirm(page, 'Save to the draft');
    const [{ draft }] = await gateway.manage('ListDrafts');
    const [uns, reports] = await gateway.manage('ListSinkDefinitions', { draft });
    assert.deepEqual(
      [uns.definition.writes, reports.definition],
      [['WriteOperate'], { type: 'sql', database: 'quality' }],
    );
    await row(/^reports sql Not published.* Edit/);
    await shoot(page, 'sinks');

    for (const [type, fields, definition] of [
      ['Kafka', { Brokers: '127.0.0.1:9', Topic: 'tags' }, { type: 'kafka', brokers: '127.0.0.1:9', topic: 'tags' }],
      ['Sparkplug B', { Url: 'mqtt://127.0.0.1:9', Group: 'g' }, { type: 'sparkplug', group: 'g' }],
    ]) {
      await press(page, 'Add a sink');
      await field(page, 'Type').selectOption(type);
      await fill(page, { Name: definition.type, ...fields });
      await shoot(page, `sink-${definition.type}`);
      await confirm(page, 'Save to the draft');
      await row(new RegExp(`^${definition.type} .* Not published`));
      assert.partialDeepStrictEqual(
        (await gateway.manage('ListSinkDefinitions', { draft })).at(-1).definition,
        definition,
      );
    }

    for (const what of ['sink kafka', 'sink sparkplug', 'sink reports', 'database quality', 'sink uns']) {
      await press(page, `Remove the ${what}`);
      await confirm(page, 'Remove');
    }
    await row(/^uns .* Removed in this draft/);
    await publish();
    await see(page, 'The plant has no sinks');
  });
}
