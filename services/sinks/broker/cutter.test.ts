import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { Cutter } from './cutter.ts';
import { lengthBytes, writeLength } from './packets.ts';

function packetOf(body: Uint8Array): Buffer {
  const header = Buffer.alloc(1 + lengthBytes(body.length), 0x30);
  writeLength(header, body.length, 1);
  return Buffer.concat([header, body]);
}

test('only what is past the limit is left out, however the bytes arrive', () => {
  const bodies = fc.array(fc.uint8Array({ maxLength: 300, size: 'max' }));
  const numbers = [fc.integer({ min: 1, max: 200 }), fc.integer({ min: 1, max: 400 })] as const;
  const property = fc.property(bodies, ...numbers, (all, most, step) => {
    const [cutter, sent] = [new Cutter(most), Buffer.concat(all.map(packetOf))];
    const got: Buffer[] = [];
    for (let at = 0; at < sent.length; at += step) got.push(cutter.take(sent.subarray(at, at + step)));
    assert.deepEqual(Buffer.concat(got), Buffer.concat(all.map((body) => packetOf(body.subarray(0, most)))));
  });
  fc.assert(property, { seed: 311, numRuns: 300 });
});
