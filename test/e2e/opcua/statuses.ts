import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { Status } from '../../../libs/core/values/status.ts';
import { waitFor } from '../../support/wait.ts';
import { brief, shows } from './rig.ts';

export function describeStatuses(rig) {
  describe('statuses', () => {
    it('a demand tag is BadWaitingForInitialData, then polled while it is monitored', async (t) => {
      const watch = await rig.watch(t, 'lazy/a');
      assert.deepEqual(brief(watch.readings[0]), ['BadWaitingForInitialData', null]);
      await shows(watch, 'Good', 0);
      rig.plc.set('lazy', 'a', 5);
      await shows(watch, 'Good', 5);
    });

    it('a disabled device is BadOutOfService', async () => {
      assert.deepEqual(brief(await rig.ua.read('off/a')), ['BadOutOfService', null]);
      assert.equal(await rig.ua.write('off/a', 1, 'uint16'), 'BadOutOfService');
    });

    it('a refused address is BadConfigurationError', async (t) => {
      const watch = await rig.watch(t, 'plc/comes');
      rig.plc.setPresent('plc', 'comes', false);
      await shows(watch, 'BadConfigurationError');
      rig.plc.setPresent('plc', 'comes', true);
    });

    it("a device's own status passes through, at once and under an index range", async (t) => {
      rig.upstream.set('upstream', 'trend', [1, 2, 3, 4]);
      await waitFor('the value', async () => (await rig.ua.read('upstream/trend', { maxAge: 1e9 })).value[0] === 1);
      const watch = await rig.watch(t, 'upstream/trend', { indexRange: '1:2', samplingInterval: 3_600_000 });
      rig.upstream.setStatus('upstream', 'trend', Status.UncertainLastUsableValue);
      await shows(watch, 'UncertainLastUsableValue', [2, 3]);
      rig.upstream.setStatus('upstream', 'trend', Status.BadDeviceFailure);
      await shows(watch, 'BadDeviceFailure');
      rig.upstream.setStatus('upstream', 'trend', Status.Good);
      await shows(watch, 'Good', [2, 3]);
    });

    it('a lost reply is BadTimeout, and a lost device BadCommunicationError and BadNotConnected', async (t) => {
      const [value, state] = [await rig.watch(t, 'flaky/a'), await rig.watch(t, 'flaky/_status/state')];
      await shows(value, 'Good', 0);
      await shows(state, 'Good', 'Running');
      assert.equal(typeof (await rig.ua.read('flaky/_status/scanMs')).value, 'number');
      const applied = [];
      rig.plc.onWrite((device, _tag, written) => {
        if (device !== 'flaky') return;
        applied.push(written);
        rig.proxy.setMode('reset');
      });
      assert.equal(await rig.ua.write('flaky/a', 6, 'uint16'), 'BadTimeout');
      await shows(value, 'BadCommunicationError');
      await waitFor('the state', () => state.latest().value !== 'Running');
      assert.notEqual((await rig.ua.read('flaky/_status/lastError')).value, '');
      assert.equal(await rig.ua.write('flaky/a', 7, 'uint16'), 'BadNotConnected');
      rig.proxy.setMode('pass');
      await shows(value, 'Good', 6);
      assert.deepEqual(applied, [6]);
    });
  });
}
