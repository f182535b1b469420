import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import {
  AttributeIds,
  DataChangeFilter,
  DataChangeTrigger,
  DataType,
  DeadbandType,
  MonitoringMode,
  TimestampsToReturn,
} from 'node-opcua';
import { Status } from '../../../libs/core/values/status.ts';
import { waitFor } from '../../support/wait.ts';
import { shows } from './rig.ts';

const deadband = (deadbandType, deadbandValue) =>
  new DataChangeFilter({ trigger: DataChangeTrigger.StatusValue, deadbandType, deadbandValue });

export function describeFilters(rig) {
  /** What a filtered item reports while the tag takes each value in turn. The last must pass the filter. */
  async function reported(t, name, filter, [first, ...rest]) {
    const plain = await rig.watch(t, `plc/${name}`, { samplingInterval: 10 });
    rig.plc.set('plc', name, first);
    await shows(plain, 'Good', first);
    const filtered = await rig.watch(t, `plc/${name}`, { samplingInterval: 10, filter });
    for (const value of rest) {
      rig.plc.set('plc', name, value);
      await shows(plain, 'Good', value);
    }
    await shows(filtered, 'Good', rest.at(-1));
    return filtered.readings.map(({ value }) => value);
  }

  describe('monitored items', { concurrency: true }, () => {
    it('measures a deadband from the last value reported, and lets NaN through', async (t) => {
      const values = [0, 4, 5, 6, 2, Number.NaN, 7, Number.POSITIVE_INFINITY];
      const seen = await reported(t, 'one/float64', deadband(DeadbandType.Absolute, 5), values);
      assert.deepEqual(seen, [0, 6, Number.NaN, 7, Number.POSITIVE_INFINITY]);
    });

    it('takes a percent deadband from the range', async (t) => {
      assert.deepEqual(await reported(t, 'level', deadband(DeadbandType.Percent, 10), [0, 19, 21]), [0, 21]);
    });

    it('applies a deadband to 64-bit integers and to each element', async (t) => {
      const filter = deadband(DeadbandType.Absolute, 5);
      assert.deepEqual(await reported(t, 'one/int64', filter, [-1n, 1n, 2n ** 32n]), [-1n, 2n ** 32n]);
      const [low, near, far] = [0, 5, 6].map((last) => [0, 0, 0, last]);
      assert.deepEqual(await reported(t, 'many/int32', filter, [low, near, far]), [low, far]);
    });

    it('refuses a deadband that cannot apply', async () => {
      const subscribe = (path, filter) => rig.ua.subscribe(path, { filter });
      await assert.rejects(subscribe('plc/one/string', deadband(DeadbandType.Absolute, 1)), /BadFilterNotAllowed/);
      await assert.rejects(subscribe('plc/shown', deadband(DeadbandType.Percent, 1)), /FilterUnsupported/);
      await assert.rejects(subscribe('plc/level', deadband(DeadbandType.Percent, 101)), /BadDeadbandFilterInvalid/);
      await assert.rejects(subscribe('plc/none'), /BadNodeIdUnknown/);
    });

    it('reports only statuses under the trigger Status', async (t) => {
      const filter = new DataChangeFilter({ trigger: DataChangeTrigger.Status, deadbandType: DeadbandType.None });
      const [plain, filtered] = [await rig.watch(t, 'upstream/flow'), await rig.watch(t, 'upstream/flow', { filter })];
      rig.upstream.set('upstream', 'flow', 99);
      await shows(plain, 'Good', 99);
      rig.upstream.setStatus('upstream', 'flow', Status.BadDeviceFailure);
      await shows(filtered, 'BadDeviceFailure');
      assert.equal(filtered.readings.length, 2);
      rig.upstream.setStatus('upstream', 'flow', Status.Good);
      await shows(filtered, 'Good', 99);
    });

    it('holds changes to the sampling interval, and loses none when that is shortened', async (t) => {
      const plain = await rig.watch(t, 'plc/one/uint16');
      const slow = await rig.watch(t, 'plc/one/uint16', { samplingInterval: 3_600_000 });
      for (const value of [11, 12]) {
        rig.plc.set('plc', 'one/uint16', value);
        await shows(plain, 'Good', value);
      }
      assert.equal(slow.readings.length, 1);
      await slow.item.modify({ samplingInterval: 300 });
      await shows(slow, 'Good', 12);
      rig.plc.set('plc', 'one/uint16', 13);
      await shows(slow, 'Good', 13);
    });

    it('reports what a deadband held back once the deadband is lifted', async (t) => {
      const plain = await rig.watch(t, 'plc/one/int16');
      rig.plc.set('plc', 'one/int16', 3);
      await shows(plain, 'Good', 3);
      const filtered = await rig.watch(t, 'plc/one/int16', { filter: deadband(DeadbandType.Absolute, 10) });
      rig.plc.set('plc', 'one/int16', 9);
      await shows(plain, 'Good', 9);
      await filtered.item.modify({ filter: deadband(DeadbandType.None, 0) });
      await shows(filtered, 'Good', 9);
    });

    it('marks the overflow of a queue', async (t) => {
      const plain = await rig.watch(t, 'plc/one/int32', { samplingInterval: 10 });
      const short = await rig.watch(t, 'plc/one/int32', { samplingInterval: 10, queueSize: 2 });
      await short.item.setMonitoringMode(MonitoringMode.Sampling);
      for (const value of [41, 42, 43, 44]) {
        rig.plc.set('plc', 'one/int32', value);
        await shows(plain, 'Good', value);
      }
      await short.item.setMonitoringMode(MonitoringMode.Reporting);
      await waitFor('the newest', () => short.latest().value === 44);
      assert.ok(short.readings.some(({ dataValue }) => dataValue.statusCode.hasOverflowBit));
    });

    it('has no data for a range of two dimensions in a string', async (t) => {
      await shows(await rig.watch(t, 'plc/_status/state', { indexRange: '0,1' }), 'BadIndexRangeNoData');
      assert.equal((await rig.ua.read('plc/_status/state', { indexRange: '0,1' })).status, 'BadIndexRangeNoData');
    });

    it('keeps the samples of an item that does not report, until another triggers it', async (t) => {
      const [plain, trigger] = [await rig.watch(t, 'plc/one/uint8'), await rig.watch(t, 'plc/one/int8')];
      const { subscription } = trigger;
      const node = { nodeId: rig.node('plc/one/uint8'), attributeId: AttributeIds.Value };
      const parameters = { samplingInterval: 10, queueSize: 1 };
      const linked = await subscription.monitor(node, parameters, TimestampsToReturn.Both, MonitoringMode.Sampling);
      const seen = [];
      linked.on('changed', ({ value }) => seen.push(value.value));
      rig.plc.set('plc', 'one/uint8', 31);
      await shows(plain, 'Good', 31);
      rig.plc.set('plc', 'one/int8', 1);
      await shows(trigger, 'Good', 1);
      assert.deepEqual(seen, []);
      await subscription.setTriggering(trigger.item, [linked], []);
      rig.plc.set('plc', 'one/int8', 2);
      await waitFor('the linked item', () => seen.length > 0);
      assert.deepEqual(seen, [31]);
    });

    it('reports the present value when an item is enabled again, and on ResendData', async (t) => {
      const [plain, watch] = [await rig.watch(t, 'plc/one/uint32'), await rig.watch(t, 'plc/one/uint32')];
      await watch.item.setMonitoringMode(MonitoringMode.Disabled);
      rig.plc.set('plc', 'one/uint32', 21);
      await shows(plain, 'Good', 21);
      assert.equal(watch.readings.length, 1);
      await watch.item.setMonitoringMode(MonitoringMode.Reporting);
      await shows(watch, 'Good', 21);
      const inputArguments = [{ dataType: DataType.UInt32, value: watch.subscription.subscriptionId }];
      await rig.ua.session.call({ objectId: 'i=2253', methodId: 'i=12873', inputArguments });
      await waitFor('the value again', () => watch.readings.length === 3);
      await shows(watch, 'Good', 21);
    });
  });
}
