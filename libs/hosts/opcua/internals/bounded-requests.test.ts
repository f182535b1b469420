import assert from 'node:assert/strict';
import { test } from 'node:test';
import { BinaryStream, DataType, Variant, VariantArrayType, WriteRequest } from 'node-opcua';
import { boundRequests, refusalOf } from './bounded-requests.ts';

boundRequests(100, () => undefined);

const arrayOf = (dataType, element, length) =>
  new Variant({ dataType, arrayType: VariantArrayType.Array, value: Array(length).fill(element) });

/** The name of the status that a Write of these values is refused with. */
function refusalOfWrite(values) {
  const sent = new WriteRequest({ nodesToWrite: values.map((value) => ({ value: { value } })) });
  const stream = new BinaryStream(sent.binaryStoreSize());
  sent.encode(stream);
  stream.rewind();
  const received = new WriteRequest();
  received.decode(stream);
  return refusalOf(received)?.name;
}

for (const [type, element] of Object.entries({
  Boolean: true,
  Int64: [0, 1],
  UInt64: [0, 1],
  String: '',
  DateTime: new Date(),
})) {
  test(`the elements of ${type} arrays are not items, and have a limit of their own`, () => {
    const array = (length) => arrayOf(DataType[type], element, length);
    assert.equal(refusalOfWrite(Array(100).fill(array(20))), undefined);
    assert.equal(refusalOfWrite([array(2000)]), undefined);
    assert.equal(refusalOfWrite([array(2000), array(1)]), 'BadTooManyOperations');
  });
}

test('the elements of an array of structures are items, after an array of plain values too', () => {
  const plain = arrayOf(DataType.Boolean, true, 1);
  assert.equal(refusalOfWrite([plain, arrayOf(DataType.Variant, plain, 100)]), undefined);
  assert.equal(refusalOfWrite([plain, arrayOf(DataType.Variant, plain, 101)]), 'BadTooManyOperations');
  assert.equal(refusalOfWrite(Array(10).fill(arrayOf(DataType.Variant, plain, 100))), 'BadTooManyOperations');
});
