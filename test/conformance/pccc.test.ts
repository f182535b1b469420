import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { Status } from '../../libs/core/values/status.ts';
import { startRig, writable } from './rig.ts';
import { microLogix, plc5 } from './subjects/pccc.ts';
import { describeConformance } from './suite.ts';

describeConformance(microLogix);
describeConformance(plc5);

for (const subject of [microLogix, plc5]) {
  describe(subject.name, () => {
    it('neither reads nor writes a float file as integers', async (t) => {
      const held = { real: { address: 'F8:0' } };
      const tags = { ...held, wrong: writable({ address: 'N8:0' }) };
      const rig = await startRig(t, subject, { tags, held, values: { real: 229 } });
      await rig.turns(Status.BadConfigurationError, ['wrong']);
      assert.deepEqual(await rig.write({ wrong: 1 }), ['BadConfigurationError']);
      assert.equal(rig.get('real'), 229);
    });

    it('reads an array longer than a message, and writes nothing that takes two', async (t) => {
      const tags = { long: writable({ address: 'F8:0', count: 200 }), bits: writable({ address: 'B3/8', count: 16 }) };
      const long = Array.from({ length: 200 }, (_, at) => at / 2);
      const rig = await startRig(t, subject, { tags, values: { long } });
      await rig.shows({ long });
      assert.deepEqual(await rig.write({ long, bits: Array(16).fill(true) }), ['BadOutOfRange', 'BadOutOfRange']);
      assert.equal(rig.simulator.counts().writes, 0);
    });
  });
}
