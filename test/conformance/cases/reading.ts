import assert from 'node:assert/strict';
import { it } from 'node:test';
import { Status } from '../../../libs/core/values/status.ts';
import { waitFor } from '../../support/wait.ts';
import { contiguousTags, follows, mapValues, numbered, sampleTags, sampleValues, startRig } from '../rig.ts';
import { has, type Subject } from '../subject.ts';

export function readingCases(subject: Subject) {
  const { blocks, bits, smallRequests, polling } = subject.features;

  it('reads every type and follows its changes', async (t) => {
    const rig = await startRig(t, subject, { tags: sampleTags(subject), values: sampleValues(subject, 0) });
    await rig.shows(sampleValues(subject, 0));
    await follows(rig, sampleValues(subject, 1));
    assert.deepEqual(rig.failures(), []);
    assert.equal(rig.runner.status.state, 'Running');
  });

  it('refuses an address that the device lacks, and no other', async (t) => {
    const held = sampleTags(subject);
    const values = sampleValues(subject, 0);
    const rig = await startRig(t, subject, { tags: { ...held, missing: subject.missing }, held, values });
    await rig.turns(Status.BadConfigurationError, ['missing']);
    await rig.shows(values);
    assert.equal(rig.runner.status.state, 'Running');
  });

  it('keeps 99 tags Good when one address of 100 goes, and retries it', async (t) => {
    const tags = contiguousTags(subject, 100);
    const rig = await startRig(t, subject, { tags, values: numbered(tags, 1) });
    await rig.shows(numbered(tags, 1));

    rig.simulator.setPresent(rig.name, 't41', false);
    await rig.turns(Status.BadConfigurationError, ['t41']);
    assert.ok(rig.sample('t41').reason, 'the status has a reason');
    const { t41: _, ...others } = numbered(tags, 1000);
    await follows(rig, others);
    assert.deepEqual([...new Set(rig.failures().map(({ tag }) => tag))], ['t41']);

    rig.simulator.setPresent(rig.name, 't41', true);
    await follows(rig, { t41: 7 });
  });

  it('reads 1,000 tags', async (t) => {
    const tags = contiguousTags(subject, 1000);
    const rig = await startRig(t, subject, { tags, values: numbered(tags, 1) });
    await rig.shows(numbered(tags, 1));
    assert.deepEqual(rig.failures(), []);
  });

  if (has(blocks)) {
    it('splits a block around a hole, and remembers the hole', async (t) => {
      const held = contiguousTags(subject, 3);
      const rig = await startRig(t, subject, {
        tags: { t0: held.t0, t2: held.t2 },
        held,
        values: { t0: 10, t2: 12 },
        keys: { scan: '1h' },
        prepare: ({ simulator }) => simulator.setPresent('plc', 't1', false),
      });
      await rig.shows({ t0: 10, t2: 12 });
      const before = rig.simulator.counts().reads;
      for (let round = 0; round < 20; round++) {
        rig.set({ t0: round, t2: round + 100 });
        const samples = await rig.runner.read(['t0', 't2'], 0);
        assert.deepEqual(
          samples.map(({ value }) => value),
          [round, round + 100],
        );
      }
      assert.ok(rig.simulator.counts().reads - before < 60, 'the refused block was not asked for each time');
      assert.deepEqual(rig.failures(), []);
    });
  }

  if (has(smallRequests)) {
    it('reads a device that takes only small requests', async (t) => {
      const tags = contiguousTags(subject, 300);
      const rig = await startRig(t, subject, { tags, values: numbered(tags, 1), ...smallRequests });
      await rig.shows(numbered(tags, 1));
      await follows(rig, numbered(tags, 2000));
      assert.deepEqual(rig.failures(), []);
    });
  }

  if (has(polling)) {
    it('sends one request at a time, however many callers ask', async (t) => {
      const tags = contiguousTags(subject, 300);
      const values = numbered(tags, 1);
      const rig = await startRig(t, subject, { tags, values });
      await rig.shows(values);
      const before = rig.proxy.seen.overlaps;
      const names = Object.keys(tags).filter((_, index) => index % 10 === 0);
      const samples = await Promise.all(names.map((name) => rig.runner.read([name], 0)));
      assert.deepEqual(
        samples.map(([{ value }]) => value),
        names.map((name) => values[name]),
      );
      assert.equal(rig.proxy.seen.overlaps, before);
    });
  }

  if (has(bits)) {
    const tags = Object.fromEntries(bits.bits.map((keys, bit) => [`b${bit}`, keys]));
    const expected = mapValues(tags, (_keys, name) => ((0xa5 >> Number(name[1])) & 1) === 1);
    // Tags of different scans are never read together.
    const alone = mapValues(tags, (keys, name) => ({ ...keys, scan: `${100 + Number(name[1])}ms` }));
    for (const [how, polled] of Object.entries({ merged: tags, alone })) {
      it(`reads the eight bits of A5 ${how}`, async (t) => {
        const held = { ...tags, word: bits.word };
        const rig = await startRig(t, subject, { tags: polled, held, values: { word: 0xa5 } });
        await rig.shows(expected);
        // A5 reads the same from either end.
        rig.set({ word: 0x01 });
        await rig.shows(mapValues(tags, (_keys, name) => name === 'b0'));
      });
    }
  }

  it('leaves no connection open when it stops', async (t) => {
    const rig = await startRig(t, subject, { tags: contiguousTags(subject, 1), values: { t0: 1 } });
    await rig.shows({ t0: 1 });
    await rig.host.close();
    await waitFor('the connection to close', () => rig.proxy.openConnections() === 0);
  });
}
