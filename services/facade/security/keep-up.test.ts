import assert from 'node:assert/strict';
import { test } from 'node:test';
import { BusError } from '../../../libs/platform/bus/session.ts';
import { keepUp } from './keep-up.ts';

test('the start outwaits NATS, and fails for any other cause', async (t) => {
  const said = [];
  const context = { log: { warn: (line) => said.push(line) }, signal: t.signal };
  const failures = [new BusError('NATS did not answer'), new Error('the key is too short')];
  await assert.rejects(
    keepUp(context, 'the certificate', () => Promise.reject(failures.shift())),
    /too short/,
  );
  assert.deepEqual(said, ['waiting for the certificate: NATS did not answer']);
});
