// The scada driver, under the real host, against a grpcio server. It stands in for LmxProxy, which needs Windows.
import assert from 'node:assert/strict';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, test } from 'node:test';
import { statusName } from '../../../libs/core/values/status.ts';
import { connect } from '../../../libs/sdk/client/index.ts';
import { mapValues, startHost } from '../../conformance/rig.ts';
import { scadaSubject } from '../../conformance/subjects/scada.ts';
import { scadaDevice } from '../../support/scada.ts';
import { waitFor } from '../../support/wait.ts';
import { spawnPython } from '../support.ts';

const folder = mkdtempSync(join(tmpdir(), 'tagbridge-'));
const secret = (name) => ({ file: join(folder, name) });
writeFileSync(join(folder, 'right'), '\uFEFFpython-server-key \r\n', 'utf16le');
writeFileSync(join(folder, 'wrong'), 'another-key');
const server = spawnPython([join(import.meta.dirname, 'server.py'), folder]);
after(async () => {
  await server.stop();
  rmSync(folder, { recursive: true });
});
const [, port, tlsPort] = (await server.waitForOutput(/ports (\d+) (\d+)\n/)).map(Number);

async function follow(t, types, keys = {}) {
  const { host } = await startHost(t, scadaSubject);
  const tags = mapValues(types, (type, address) => ({ address, type, access: 'Operate' }));
  const runner = host.run(scadaDevice({ port, apiKey: secret('right'), scan: '100ms', timeout: '20s', tags, ...keys }));
  const sample = (tag) => runner.sample(runner.indexOf(tag));
  return {
    runner,
    sample,
    write: async (tag, value) => statusName((await runner.write([{ tag, value }]))[0].status),
    shows: (tag, status, value) =>
      waitFor(`${tag} to be ${status}`, () => {
        assert.deepEqual([statusName(sample(tag).status), sample(tag).value], [status, value], sample(tag).reason);
        return true;
      }),
  };
}

test("LmxProxy's quality numbers become the standard's, and the source time is kept", async (t) => {
  const expected = {
    'Quality.00000000': ['Good', 7],
    'Quality.00D80000': ['GoodLocalOverride', 7],
    'Quality.42390000': ['UncertainSensorNotAccurate', 7],
    'Quality.40540000': ['UncertainEngineeringUnitsExceeded', 7],
    'Quality.40580000': ['UncertainSubNormal', 7],
    'Quality.40900000': ['UncertainLastUsableValue', 7],
    'Quality.806B0000': ['BadDeviceFailure', null],
    'Quality.806D0000': ['BadSensorFailure', null],
    'Quality.808F0000': ['BadOutOfService', null],
    'No.Such': ['BadConfigurationError', null],
  };
  const { shows, sample } = await follow(
    t,
    mapValues(expected, () => 'int32'),
  );
  for (const [tag, [status, value]] of Object.entries(expected)) await shows(tag, status, value);
  assert.equal(new Date(sample('Quality.00000000').timeMs).toISOString(), '2026-03-01T06:00:00.123Z');
});

test('a write arrives, and a failure in words gets its status', async (t) => {
  const { shows, write } = await follow(t, {
    'Tank.Level': 'float32',
    'Write.Refused': 'int32',
    'Write.Slow': 'int32',
  });
  await shows('Tank.Level', 'Good', 1.5);
  assert.equal(await write('Tank.Level', 2.25), 'Good');
  await shows('Tank.Level', 'Good', 2.25);
  assert.equal(await write('Write.Refused', 1), 'BadDeviceFailure');
  assert.equal(await write('Write.Slow', 1), 'BadTimeout');
});

test('a session that the server drops without a word is made anew, with its subscription', async (t) => {
  const { shows, write } = await follow(t, { 'Tank.Name': 'string', 'Server.Forget': 'bool' });
  await shows('Tank.Name', 'Good', 'T1');
  assert.equal(await write('Server.Forget', true), 'Good');
  await shows('Tank.Name', 'Good', 'forgotten');
});

test('a wrong key is named as the fault', async (t) => {
  const { runner } = await follow(t, { 'Quality.0': 'int32' }, { apiKey: secret('wrong') });
  await waitFor('the fault', () => runner.status.state === 'Faulted');
  assert.match(runner.status.detail, /Invalid API key.*check apiKey/);
});

test('the driver uses mutual TLS, and trusts no other server', async (t) => {
  const tls = { ca: secret('cert.pem'), cert: secret('cert.pem'), key: secret('key.pem'), serverName: 'galaxy.test' };
  const start = (change) => follow(t, { 'Quality.0': 'int32' }, { port: tlsPort, tls: { ...tls, ...change } });
  await (await start({})).shows('Quality.0', 'Good', 7);
  for (const change of [{ ca: undefined }, { serverName: 'other.test' }, { cert: undefined, key: undefined }]) {
    await (await start(change)).shows('Quality.0', 'BadCommunicationError', null);
  }
});

test('the client library uses mutual TLS', async (t) => {
  const [cert, key] = ['cert.pem', 'key.pem'].map((name) => readFileSync(join(folder, name)));
  const tls = { ca: cert, cert, key, serverName: 'galaxy.test' };
  const client = await connect({ address: `127.0.0.1:${tlsPort}`, apiKey: 'python-server-key', tls });
  t.after(() => client.close());
  assert.partialDeepStrictEqual(await client.readBatch(['Quality.0']), [{ good: true, value: 7 }]);
});
