import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { AttributeIds, DataType, StatusCodes } from 'node-opcua';
import { toVariant } from '../../../libs/hosts/opcua/variant.ts';
import { toReading } from '../../support/opcua-client.ts';
import { waitFor } from '../../support/wait.ts';
import { brief, shows, types } from './rig.ts';

export function describeValues(rig) {
  const attribute = async (path, attributeId) => (await rig.ua.read(path, { attributeId })).dataValue.value.value;

  describe('every type is read, written and monitored', { concurrency: true }, () => {
    for (const [type, [dataType, a, b]] of Object.entries(types)) {
      it(type, async (t) => {
        const name = `one/${type}`;
        const path = `plc/${name}`;
        assert.equal((await attribute(path, AttributeIds.DataType)).toString(), `ns=0;i=${dataType}`);
        assert.equal(await attribute(path, AttributeIds.ValueRank), -1);
        const watch = await rig.watch(t, path);
        rig.plc.set('plc', name, a);
        const reading = await rig.ua.read(path);
        assert.deepEqual([...brief(reading), reading.dataValue.value.dataType], ['Good', a, dataType]);
        await shows(watch, 'Good', a);
        assert.equal(await rig.ua.write(path, b, type), 'Good');
        assert.deepEqual(rig.plc.get('plc', name), b);
        await shows(watch, 'Good', b);
      });

      // A byte string is no array's element in a plant file.
      if (type === 'bytes') continue;
      it(`${type}[], whole and by index range`, async (t) => {
        const name = `many/${type}`;
        const path = `plc/${name}`;
        assert.equal(await attribute(path, AttributeIds.ValueRank), 1);
        assert.deepEqual([...(await attribute(path, AttributeIds.ArrayDimensions))], [4]);
        const whole = await rig.watch(t, path);
        const part = await rig.watch(t, path, { indexRange: '1:2' });
        assert.equal(await rig.ua.write(path, [a, a, b, a], type), 'Good');
        assert.deepEqual(brief(await rig.ua.read(path)), ['Good', [a, a, b, a]]);
        assert.deepEqual(brief(await rig.ua.read(path, { indexRange: '2' })), ['Good', [b]]);
        assert.deepEqual(brief(await rig.ua.read(path, { indexRange: '2:9' })), ['Good', [b, a]]);
        await shows(part, 'Good', [a, b]);

        const seen = part.readings.length;
        assert.equal(await rig.ua.write(path, [b], type, { indexRange: '3' }), 'Good');
        await shows(whole, 'Good', [a, a, b, b]);
        assert.equal(await rig.ua.write(path, [b, a], type, { indexRange: '1:2' }), 'Good');
        assert.deepEqual(rig.plc.get('plc', name), [a, b, a, b]);
        await shows(part, 'Good', [b, a]);
        assert.equal(part.readings.length, seen + 1, 'a change outside the range is not reported');
      });
    }
  });

  describe('values', () => {
    it('refuses index ranges that select nothing, and sends nothing', async (t) => {
      const { writes } = rig.plc.counts();
      const write = (path, value, indexRange) => rig.ua.write(path, value, 'int16', { indexRange });
      assert.equal(await write('plc/many/int16', [1, 2], '3:4'), 'BadIndexRangeNoData');
      assert.equal(await write('plc/many/int16', [1], '0:1'), 'BadIndexRangeDataMismatch');
      assert.equal(await write('plc/many/int16', [1], '0,0'), 'BadIndexRangeNoData');
      assert.equal(await write('plc/one/int16', 1, '0'), 'BadIndexRangeNoData');
      assert.equal(rig.plc.counts().writes, writes);
      for (const [path, indexRange] of [
        ['plc/many/int16', '4:5'],
        ['plc/many/int16', '0,0'],
        ['plc/one/int16', '0'],
      ]) {
        assert.deepEqual(brief(await rig.ua.read(path, { indexRange })), ['BadIndexRangeNoData', null], indexRange);
        await shows(await rig.watch(t, path, { indexRange }), 'BadIndexRangeNoData');
      }
    });

    it('reads part of a string, and takes a ByteString for an array of Byte', async () => {
      rig.plc.set('plc', 'one/string', 'abcdef');
      assert.equal((await rig.ua.read('plc/one/string', { indexRange: '1:3' })).value, 'bcd');
      assert.equal(await rig.ua.write('plc/many/uint8', Buffer.of(1, 2, 3, 4), 'bytes'), 'Good');
      assert.deepEqual(rig.plc.get('plc', 'many/uint8'), [1, 2, 3, 4]);
    });

    it('serves a scaled tag as Double', async () => {
      assert.equal((await attribute('plc/scaled', AttributeIds.DataType)).value, DataType.Double);
      assert.equal(await rig.ua.write('plc/scaled', -10.5, 'float64'), 'Good');
      assert.equal(rig.plc.get('plc', 'scaled'), -21);
      assert.equal((await rig.ua.read('plc/scaled')).value, -10.5);
    });

    it('gives units, range, description and access', async () => {
      const value = (identifier) => attribute(rig.node(identifier), AttributeIds.Value);
      const bar = await value('/EngineeringUnits/plc/level');
      // Part 8 packs the UNECE code, here BAR, into the id.
      assert.deepEqual([bar.displayName.text, bar.unitId], ['bar', 0x424152]);
      const own = await value('/EngineeringUnits/plc/scaled');
      assert.deepEqual([own.displayName.text, own.unitId], ['furlong', -1]);
      const { low, high } = await value('/EURange/plc/level');
      assert.deepEqual([low, high], [0, 200]);
      assert.equal((await rig.ua.read(rig.node('/EURange/plc/scaled'))).status, 'BadNodeIdUnknown');
      assert.equal((await attribute('plc/level', AttributeIds.Description)).text, 'In the tank');
      const levels = (path) =>
        Promise.all([AttributeIds.AccessLevel, AttributeIds.UserAccessLevel].map((id) => attribute(path, id)));
      assert.deepEqual(await levels('plc/level'), [3, 3]);
      assert.deepEqual(await levels('plc/secured'), [3, 1]);
      assert.deepEqual(await levels('plc/shown'), [1, 1]);
    });

    it('stamps a value with when it was first seen, and keeps an upstream time', async (t) => {
      const watch = await rig.watch(t, 'plc/shown');
      const before = Date.now();
      rig.plc.set('plc', 'shown', 41);
      const { time } = await shows(watch, 'Good', 41);
      assert.ok(time.getTime() >= before - 100 && time.getTime() <= Date.now());
      await waitFor('the clock to move', () => Date.now() > time.getTime() + 1);
      const { dataValue } = await rig.ua.read('plc/shown');
      assert.equal(dataValue.sourceTimestamp.getTime(), time.getTime());
      assert.ok(dataValue.serverTimestamp > time);

      const flow = await rig.watch(t, 'upstream/flow');
      const from = Date.now();
      rig.upstream.set('upstream', 'flow', 12.5);
      const until = Date.now();
      const upstreamTime = (await shows(flow, 'Good', 12.5)).time.getTime();
      assert.ok(upstreamTime >= from && upstreamTime <= until);
    });

    it('asks the device only when the last scan is older than maxAge, once for a request', async () => {
      const day = 86_400_000;
      assert.deepEqual(brief(await rig.ua.read('hourly/a', { maxAge: day })), ['Good', 0]);
      rig.plc.set('hourly', 'a', 7);
      rig.plc.set('hourly', 'b', 8);
      assert.equal((await rig.ua.read('hourly/a', { maxAge: day })).value, 0);
      const ids = [rig.node('hourly/a'), 'i=2259', rig.node('hourly/none'), rig.node('hourly/b')];
      const items = ids.map((nodeId) => ({ nodeId, attributeId: AttributeIds.Value }));
      assert.deepEqual((await rig.ua.session.read(items, 0)).map(toReading).map(brief), [
        ['Good', 7],
        ['Good', 0],
        ['BadNodeIdUnknown', null],
        ['Good', 8],
      ]);
    });

    it('writes a batch in its order, with a status for each item', async () => {
      const applied = [];
      rig.plc.onWrite((_device, tag, value) => tag === 'motor' && applied.push(value));
      const item = (nodeId, value, type = 'uint16', rest = {}) => ({
        nodeId: typeof nodeId === 'string' ? rig.node(nodeId) : nodeId,
        attributeId: AttributeIds.Value,
        value: { value: toVariant(value, type) },
        ...rest,
      });
      const cases = [
        [item('plc/motor', 3), 'Good'],
        [item('plc/shown', 1), 'BadNotWritable'],
        [item('plc/secured', 1), 'BadUserAccessDenied'],
        [item('plc/motor', 1), 'Good'],
        [item('plc/motor', 9, 'int16'), 'BadTypeMismatch'],
        [item('plc/motor', [9]), 'BadTypeMismatch'],
        [item('plc/motor', null), 'BadTypeMismatch'],
        [item('plc/scaled', 1e6, 'float64'), 'BadOutOfRange'],
        [item('plc/one/string', 'too long for it', 'string'), 'BadOutOfRange'],
        [item('plc/none', 9), 'BadNodeIdUnknown'],
        [item('plc/_status/state', 'x', 'string'), 'BadNotWritable'],
        [item('/EURange/plc/level', 9), 'BadNotWritable'],
        [item('plc/motor', 9, 'uint16', { attributeId: AttributeIds.Description }), 'BadNotWritable'],
        [item('plc/motor', 9, 'uint16', { nodeId: 'i=2294' }), 'BadNotWritable'],
        [
          item('plc/motor', 9, 'uint16', { value: { value: toVariant(9, 'uint16'), statusCode: StatusCodes.Bad } }),
          'BadWriteNotSupported',
        ],
        [item('plc/motor', 2), 'Good'],
      ];
      const statuses = await rig.ua.session.write(cases.map(([write]) => write));
      assert.deepEqual(
        statuses.map(({ name }) => name),
        cases.map(([, status]) => status),
      );
      assert.deepEqual(applied, [3, 1, 2]);

      const values = Array.from({ length: 30 }, (_, index) => 100 + index);
      await Promise.all(values.map((value) => rig.ua.session.write(item('plc/motor', value))));
      assert.deepEqual(applied.slice(3), values, 'requests that overlap keep their order too');
    });
  });
}
