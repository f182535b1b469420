import assert from 'node:assert/strict';
import { test } from 'node:test';
import { createLineFinder, decodeText } from './decode.ts';

const text = '# 温度\r\nunits: °C 🌡\r\n';

test('UTF-8 and both orders of UTF-16 decode, with or without a byte-order mark', () => {
  for (const marked of [text, `\uFEFF${text}`]) {
    for (const bytes of [
      Buffer.from(marked),
      Buffer.from(marked, 'utf16le'),
      Buffer.from(marked, 'utf16le').swap16(),
    ]) {
      assert.equal(decodeText(bytes), text);
    }
  }
  assert.equal(decodeText(Buffer.alloc(0)), '');
});

test('what cannot be decoded for sure is refused with its line', () => {
  assert.throws(() => decodeText(Buffer.from('a: 1\r\nunits: °C', 'latin1')), { line: 2, message: /code page.*UTF-8/ });
  assert.throws(() => decodeText(Buffer.from(text, 'utf16le').subarray(0, -1)), { message: /cut short/ });
  assert.throws(() => decodeText(Buffer.from([0xff, 0xfe, 0, 0, 97, 0, 0, 0])), { message: /UTF-32/ });
  assert.throws(() => decodeText(Buffer.from(`${'a: 1\n'.repeat(20)}\0\n`)), { line: 21, message: /binary/ });
});

test('LF, CRLF and CR each end a line', () => {
  assert.deepEqual([0, 1, 2, 4, 5, 7].map(createLineFinder('a\nb\r\nc\rd')), [1, 1, 2, 2, 3, 4]);
});
