import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { Reassembler } from './reassembler.ts';

const lengthOf = (head: Buffer) => (head.length < 2 ? undefined : 2 + head.readUInt16BE());

test('gives the same messages however the stream is cut', () => {
  const property = fc.property(fc.array(fc.uint8Array()), fc.array(fc.integer({ min: 1, max: 9 })), (bodies, cuts) => {
    const messages = bodies.map((body) => Buffer.of(0, body.length, ...body));
    const reassembler = new Reassembler(lengthOf);
    const found = [];
    let rest = Buffer.concat(messages);
    for (const size of [...cuts, rest.length]) {
      found.push(...reassembler.push(rest.subarray(0, size)));
      rest = rest.subarray(size);
    }
    assert.deepEqual(found, messages);
    assert.equal(reassembler.pending, 0);
  });
  fc.assert(property, { seed: 1 });
});

test('throws on a length of zero, which would never end', () => {
  assert.throws(() => new Reassembler(() => 0).push(Buffer.of(1)), /cannot be 0 bytes/);
});

test('forgets half a message on reset', () => {
  const reassembler = new Reassembler(lengthOf);
  reassembler.push(Buffer.of(0, 5, 1));
  reassembler.reset();
  assert.deepEqual(reassembler.push(Buffer.of(0, 1, 7)), [Buffer.of(0, 1, 7)]);
});
