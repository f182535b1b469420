import assert from 'node:assert/strict';
import { test } from 'node:test';
import { findKey } from '../../security/auth/api-keys.ts';
import { parseKeyFile } from './key-file.ts';

const entry = { Key: 'the-secret', Description: 'MES', Role: 'ReadWrite', Enabled: true };
const file = (...ApiKeys) => JSON.stringify({ ApiKeys }, null, 2);

test('a key file reads the same however it was saved', () => {
  const text = file(entry, { ...entry, Key: 'other', Role: 'readonly' }, { ...entry, Key: 'off', Enabled: false });
  const camel = text.replace(/"(\w)(\w+":)/g, (_, first, rest) => `"${first.toLowerCase()}${rest}`);
  for (const saved of [text, camel, `\ufeff${text.replaceAll('\n', '\r\n')}`]) {
    for (const encoding of ['utf8', 'utf16le']) {
      const keys = parseKeyFile(Buffer.from(saved, encoding));
      assert.deepEqual(
        ['the-secret', 'other', 'off', ''].map((secret) => findKey(keys, secret)),
        [{ name: 'file:MES', roles: ['ReadWrite'] }, { name: 'file:MES#2', roles: ['ReadOnly'] }, undefined, undefined],
      );
    }
  }
});

test('a broken file is refused with its place, and never quoted', () => {
  for (const [text, cause] of [
    ['', /not JSON/],
    [file(entry).replace('"the-secret"', 'the-secret'), /not JSON/],
    ['{}', /ApiKeys/],
    [file({ ...entry, Key: '' }), /ApiKeys\[0\].Key/],
    [file({ ...entry, Role: 'the-secret' }), /ApiKeys\[0\].Role/],
    [file({ ...entry, Enabled: undefined, Enable: false }), /ApiKeys\[0\].Enabled/],
    [file(entry, { ...entry, Enabled: false }), /ApiKeys\[1\].Key/],
  ]) {
    assert.throws(
      () => parseKeyFile(Buffer.from(text)),
      ({ message }) => cause.test(message) && !message.includes('the-sec'),
    );
  }
});

test('a file in a legacy code page is refused for its encoding', () => {
  assert.throws(() => parseKeyFile(Buffer.from(file({ ...entry, Description: 'Büro' }), 'latin1')), /UTF-8/);
});
