import assert from 'node:assert/strict';
import { test } from 'node:test';
import { hashOfToken, readToken, writeToken } from './token.ts';

const token = { site: 'Mill_2', address: '[2001:db8::1]:7422', pin: 'ab'.repeat(32), secret: '01'.repeat(24) };
const text = writeToken(token);

test('a token is read as it was written, also after a mail program has broken its line', () => {
  assert.deepEqual(readToken(text), token);
  assert.deepEqual(readToken(` ${text.slice(0, 70)}\r\n${text.slice(70)}\n`), token);
});

test('a token is found in what was copied with it, unless there are two', () => {
  for (const copied of [
    `"${text}".`,
    `Run this at the site:\n\n  tagbridge join ${text}\n\nThe token works once`,
    JSON.stringify({ site: 'Mill_2', token: text, address: 'a:1' }),
    `> ${text.slice(0, 70)}\n> ${text.slice(70, 90)}\u200b${text.slice(90)}`,
  ]) {
    assert.deepEqual(readToken(copied), token);
    assert.equal(hashOfToken(copied), hashOfToken(text));
  }
  assert.throws(() => readToken(`${text}\n${writeToken({ ...token, site: 'other' })}`), /holds 2 tokens/);
});

test('a token that is cut short or changed anywhere is refused', () => {
  for (let at = 'tbj1_'.length; at < text.length; at++) {
    assert.throws(() => readToken(text.slice(0, at)), /cut short or changed/);
    const changed = text.slice(0, at) + (text[at] === 'A' ? 'B' : 'A') + text.slice(at + 1);
    assert.throws(() => readToken(changed), /cut short or changed/);
  }
});

test('other text is told from a token of a later release', () => {
  assert.throws(() => readToken(''), /a join token begins with tbj1_/);
  assert.throws(() => readToken('tb_an-api-key'), /a join token begins with tbj1_/);
  assert.throws(() => readToken('tbj2_abc'), /later release/);
});
