import assert from 'node:assert/strict';
import { test } from 'node:test';
import { BinaryStream, DataType, MonitoredItemNotification, StatusCodes } from 'node-opcua';
import { isPlainScalar, ScalarNotification } from './scalar-notification.ts';

const values = {
  Boolean: [true, false],
  SByte: [-128, 127],
  Byte: [0, 255],
  Int16: [-32768, 32767],
  UInt16: [0, 65535],
  Int32: [-(2 ** 31), 2 ** 31 - 1],
  UInt32: [0, 2 ** 32 - 1],
  Float: [-1.5, Number.NaN, Number.POSITIVE_INFINITY],
  Double: [Number.MIN_VALUE, -0, Number.NaN],
};
const [early, late] = [new Date('1999-12-31T23:59:59.999Z'), new Date('2040-01-01T00:00:00.001Z')];

function bytesOf(notification) {
  const stream = new BinaryStream(notification.binaryStoreSize());
  notification.encode(stream);
  return stream.buffer.subarray(0, stream.length);
}

test("it is encoded as node-opcua's own notification is", () => {
  for (const [name, scalars] of Object.entries(values)) {
    const dataType = DataType[name];
    assert.ok(isPlainScalar(dataType));
    for (const value of scalars) {
      for (const sourceTimestamp of [early, null]) {
        for (const serverTimestamp of [late, null]) {
          const dataValue = { value: { dataType, value }, sourceTimestamp, serverTimestamp };
          const expected = bytesOf(new MonitoredItemNotification({ clientHandle: 7, value: dataValue }));
          const notification = new ScalarNotification(7, dataType, value, sourceTimestamp, serverTimestamp);
          assert.deepEqual(bytesOf(notification), expected, `${name} ${value}`);
          assert.deepEqual(bytesOf(new MonitoredItemNotification(notification)), expected, `a copy of ${name}`);
        }
      }
    }
  }
  assert.equal(isPlainScalar(DataType.Int64), false);
});

test('a status that the queue sets is sent', () => {
  const notification = new ScalarNotification(7, DataType.Double, 1, early, late);
  assert.ok(notification instanceof MonitoredItemNotification);
  notification.value.statusCode = StatusCodes.GoodWithOverflowBit;
  const received = new MonitoredItemNotification(null);
  received.decode(new BinaryStream(bytesOf(notification)));
  assert.ok(received.value.statusCode.hasOverflowBit);
  assert.equal(received.value.value.value, 1);
});
