import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { load } from 'js-yaml';
import { Status } from '../../libs/core/values/status.ts';
import { tagsAsYaml } from '../../services/cli/device/tags-yaml.ts';
import { numbered, resolveDevices, sampleTags, startRig } from './rig.ts';
import { controlLogix, micro800 } from './subjects/logix.ts';
import { describeConformance } from './suite.ts';

describeConformance(controlLogix);
describeConformance(micro800);

describe('logix', () => {
  it('shows only element 33 of a BOOL[256] as true', async (t) => {
    const elements = Array.from({ length: 256 }, (_, at) => [`e${at}`, { address: `Alarms[${at}]`, type: 'bool' }]);
    const all = Array.from({ length: 256 }, (_, at) => at === 33);
    const tags = { ...Object.fromEntries(elements), all: { address: 'Alarms', type: 'bool', count: 256 } };
    const replies = [];
    const rig = await startRig(t, controlLogix, {
      tags,
      values: { e33: true },
      prepare: ({ proxy }) => proxy.everyReply((reply, wire) => replies.push(reply) && wire.send(reply)),
    });
    await rig.shows({ ...Object.fromEntries(all.map((value, at) => [`e${at}`, value])), all });
    const eightWords = `d3000000000002000000${'00'.repeat(24)}`;
    assert.ok(replies.some((reply) => reply.toString('hex').endsWith(eightWords)));
  });

  const layouts = [
    ['tags of their own', (at) => `Value_${at}`, 46],
    ['elements of one array', (at) => `Values[${at}]`, 11],
  ];
  for (const [what, addressOf, requests] of layouts) {
    it(`reads 10,000 ${what} in ${requests} requests`, async (t) => {
      const names = Array.from({ length: 10_000 }, (_, at) => `t${at}`);
      const tags = Object.fromEntries(names.map((name, at) => [name, { address: addressOf(at), type: 'float32' }]));
      const values = numbered(tags, 1);
      const rig = await startRig(t, controlLogix, { tags, values, keys: { scan: '1h' } });
      await rig.shows(values);
      const isRead = (request) => request[0] === 0x70 && [0x0a, 0x4c].includes(request[46]);
      assert.equal(rig.proxy.seen.requests.filter(isRead).length, requests);
    });
  }

  it('refuses a bit past the end of its integer, and no other', async (t) => {
    const tags = { low: { address: 'Word.3' }, high: { address: 'Word.16' } };
    const held = { word: { address: 'Word', type: 'int16' }, low: tags.low };
    const rig = await startRig(t, controlLogix, { tags, held, values: { word: 8 } });
    await rig.turns(Status.BadConfigurationError, ['high']);
    await rig.shows({ low: true });
  });

  for (const subject of [controlLogix, micro800]) {
    it(`browses tags of ${subject.name} that a plant file accepts and that read Good`, async (t) => {
      const held = sampleTags(subject);
      const first = await startRig(t, subject, { tags: held });
      const browsed = await first.runner.browse('');
      const text = tagsAsYaml(browsed);
      const [device] = resolveDevices(subject, {
        pasted: { ...subject.device(first.proxy.port), tags: load(text).tags },
      });
      const runner = first.host.run(device);
      const samples = await runner.read(
        browsed.map(({ name }) => name),
        0,
      );
      assert.deepEqual(
        samples.filter(({ status }) => status !== Status.Good),
        [],
      );
      const byAddress = Object.fromEntries(browsed.map((tag) => [tag.address, tag]));
      assert.equal(byAddress['Program:Main.Motor[3].Run'].type, 'bool');
      assert.equal(byAddress['Local:1:I.Ch0Data'].type, 'int16');
      assert.equal(byAddress.Zones.count, 3);
      assert.equal(byAddress.Batch.type, 'string');
    });
  }

  it('follows a path through a bridge', async (t) => {
    const keys = { slot: undefined, path: '1,2,2,10.0.0.9,1,0' };
    const rig = await startRig(t, controlLogix, { tags: { a: { address: 'A' } }, values: { a: 5 }, keys });
    await rig.shows({ a: 5 });
  });
});
