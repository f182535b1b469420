import assert from 'node:assert/strict';
import { test } from 'node:test';
import { splitHostPort } from './host-port.ts';

test('a host and a port are split, and the host has one spelling', () => {
  assert.deepEqual(splitHostPort('Centre.example:7422'), { host: 'centre.example', port: 7422 });
  assert.deepEqual(splitHostPort('10.0.0.1:80'), { host: '10.0.0.1', port: 80 });
  assert.deepEqual(splitHostPort('[2001:DB8:0::1]:1'), { host: '2001:db8::1', port: 1 });
});

test('anything else is refused', () => {
  const odd = [
    '',
    'centre',
    ':1',
    'a:0',
    'a:65536',
    'tls://a:1',
    'a..b:1',
    'a"b:1',
    'u@a:1',
    '::1:1',
    '[1]:1',
    '127.1:1',
  ];
  for (const text of [...odd, '[::ffff:102:304]:1', '1.2.3.999:1']) assert.equal(splitHostPort(text), undefined, text);
});
