import assert from 'node:assert/strict';
import { test } from 'node:test';
import { BinaryWriter, WireType } from '@bufbuild/protobuf/wire';
import { refusalOf } from '../../../platform/grpc/bounded-requests.ts';
import { driverDefinition } from './driver-definition.ts';

/** That many empty fields of this number. */
const many = (number, count) => Buffer.alloc(2 * count, Buffer.of((number << 3) | WireType.LengthDelimited, 0));
const within = (number, bytes) =>
  Buffer.from(new BinaryWriter().tag(number, WireType.LengthDelimited).bytes(bytes).finish());
const refusal = (method, bytes) => refusalOf(driverDefinition[method].requestDeserialize(bytes));

test('every call refuses a request of very many fields', () => {
  for (const method of Object.keys(driverDefinition)) {
    for (const number of [1, 2]) assert.ok(refusal(method, many(number, 300_000)), `${method}, field ${number}`);
  }
});

test('Frames bounds its devices, their demands and the tags of those', () => {
  assert.equal(refusal('frames', many(2, 100_000)), undefined);
  assert.equal(refusal('frames', many(2, 100_001)), 'a call takes 100000 devices at most');
  const demands = Buffer.concat([many(2, 50_000), within(2, many(4, 200_001))]);
  assert.equal(refusal('frames', demands), 'a call takes 200000 demands at most');
  assert.equal(refusal('frames', within(2, within(4, many(2, 1_000_001)))), 'a call takes 1000000 tags at most');
});

test('Peer bounds its devices, and the fields of each', () => {
  assert.equal(refusal('peer', many(1, 100_000)), undefined);
  assert.equal(refusal('peer', many(1, 100_001)), 'a call takes 100000 devices at most');
  assert.equal(refusal('peer', within(1, many(1, 200_000))), 'the request has too many fields');
});
