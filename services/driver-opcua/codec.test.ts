import assert from 'node:assert/strict';
import { it } from 'node:test';
import fc from 'fast-check';
import { DataType, DataValue, StatusCodes, VariantArrayType } from 'node-opcua';
import { statusName } from '../../libs/core/values/status.ts';
import { integerRanges, tagTypes } from '../../libs/core/values/value.ts';
import { decodeStructure, encodeStructure } from '../../libs/hosts/opcua/structures.ts';
import { toVariant } from '../../libs/hosts/opcua/variant.ts';
import { toSample } from './codec.ts';

const overWire = (options) => decodeStructure(encodeStructure(new DataValue(options)), new DataValue());
const statusOf = (options, shape) => statusName(toSample(overWire(options), shape).status);

it('gives each integer exactly under its own type, and is Bad under any other', () => {
  const typed = fc.constantFrom(...Object.keys(integerRanges)).chain((type) => {
    const [min, max] = integerRanges[type];
    return fc.bigInt({ min, max }).map((value) => [type, type.endsWith('64') ? value : Number(value)]);
  });
  fc.assert(
    fc.property(typed, fc.constantFrom(...tagTypes), ([type, value], other) => {
      const sent = { value: toVariant(value, type) };
      assert.equal(toSample(overWire(sent), { type }).value, value);
      assert.equal(statusOf(sent, { type: other }), other === type ? 'Good' : 'BadConfigurationError');
      assert.equal(statusOf(sent, { type, count: 1 }), 'BadConfigurationError');
    }),
    { seed: 4840, numRuns: 300 },
  );
});

it('is never Good without a value, or with a matrix', () => {
  assert.equal(statusOf({}, { type: 'int32' }), 'BadNoData');
  const matrix = { dataType: DataType.Int32, arrayType: VariantArrayType.Matrix, dimensions: [1, 2], value: [1, 2] };
  assert.equal(statusOf({ value: matrix }, { type: 'int32', count: 2 }), 'BadConfigurationError');
});

it('drops the value of a Bad sample, and falls back on the server time', () => {
  const sent = {
    value: toVariant(1, 'int32'),
    statusCode: StatusCodes.BadSensorFailure,
    serverTimestamp: new Date(5000),
  };
  const { value, status, timeMs } = toSample(overWire(sent), { type: 'int32' });
  assert.deepEqual([value, statusName(status), timeMs], [null, 'BadSensorFailure', 5000]);
});

it('reads a LocalizedText as a string', () => {
  const value = { dataType: DataType.LocalizedText, value: { text: 'Läuft', locale: 'de' } };
  assert.equal(toSample(overWire({ value }), { type: 'string' }).value, 'Läuft');
});
