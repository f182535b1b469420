import assert from 'node:assert/strict';
import type { Scenario } from '../support/bench.ts';
import { usualSize } from '../support/plant.ts';
import { startPlcs } from '../support/plcs.ts';
import { buildTelegraf, floatsInBlock, startTelegraf, telegrafVersion } from '../support/telegraf.ts';
import { measure } from '../support/usage.ts';

export default {
  order: 12,
  about: `Telegraf ${telegrafVersion}, built with Modbus as its only input, polls the same 100,000 tags each second and discards them.`,
  limitSeconds: 90,
  prepare: buildTelegraf,
  async run(bench) {
    const size = usualSize(bench);
    const plcs = await startPlcs(size);
    const { activity } = plcs;
    const telegraf = await startTelegraf(bench.folder, plcs, size, '[[outputs.discard]]');
    const before = activity.reads;
    const { total, seconds } = await measure('polling', { telegraf: telegraf.pid }, bench.seconds(10));
    const rate = (activity.reads - before) / seconds;
    const shareMade = Math.min(1, rate / (size.devices * Math.ceil(size.tagsPerDevice / floatsInBlock)));
    const note = `it made ${Math.round(rate).toLocaleString('en-US')} requests a second`;
    await telegraf.stop();
    assert.ok(rate > 0, 'Telegraf polls');
    bench.record({
      id: 'cpu',
      label: 'CPU for all the scans that are due',
      value: total.cores / shareMade,
      unit: 'core',
      note,
    });
    bench.record({ id: 'memory', label: 'Memory', value: total.megabytes, unit: 'MB' });
  },
} satisfies Scenario;
