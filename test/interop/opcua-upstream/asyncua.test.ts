// The OPC UA driver against asyncua's server.
import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, before, it } from 'node:test';
import { CallMethodRequest, CallMethodResult } from 'node-opcua';
import { securityProfiles } from '../../../libs/core/model/opcua-security.ts';
import { statusName } from '../../../libs/core/values/status.ts';
import { decodeStructure, encodeStructure } from '../../../libs/hosts/opcua/structures.ts';
import { toVariant } from '../../../libs/hosts/opcua/variant.ts';
import { resolveDevices, startHost } from '../../conformance/rig.ts';
import { opcuaSubject } from '../../conformance/subjects/opcua.ts';
import { runCli } from '../../support/cli.ts';
import { waitFor } from '../../support/wait.ts';
import { spawnPython } from '../support.ts';

const folder = mkdtempSync(join(tmpdir(), 'tagbridge-asyncua-'));
const file = (name) => ({ file: join(folder, name) });
const root = 'nsu=urn:peer:line;s=Line';
const mirror = { root, access: 'Operate' };
let server: ReturnType<typeof spawnPython>;
let port = '0';
const endpoint = () => `opc.tcp://127.0.0.1:${port}/line/`;

async function startServer() {
  server = spawnPython([join(import.meta.dirname, 'server.py'), folder, port]);
  [, port] = await server.waitForOutput(/^port (\d+)$/m, 120_000);
}

before(startServer);
after(async () => {
  await server.stop();
  rmSync(folder, { recursive: true, force: true });
});

async function connect(t, keys) {
  const { host } = await startHost(t, opcuaSubject);
  const device = { endpoint: endpoint(), scan: '100ms', timeout: '10s', modelChangeDebounce: '200ms', ...keys };
  const runner = host.run(resolveDevices(opcuaSubject, { peer: device })[0]);
  await runner.firstAttempt;
  const sample = (name) => runner.sample(runner.indexOf(name));
  async function call(tag, argument) {
    const request = encodeStructure(new CallMethodRequest({ inputArguments: [toVariant(argument, 'string')] }));
    const [{ status, reason, response }] = await runner.write([{ tag, value: null, call: request }]);
    assert.equal(statusName(status), 'Good', reason);
    return decodeStructure(response, new CallMethodResult({})).outputArguments[0]?.value;
  }
  const shows = (name, value) =>
    waitFor(name, () => {
      assert.deepEqual([sample(name).value, sample(name).reason], [value, undefined]);
      return true;
    });
  return { runner, sample, call, shows };
}

it('mirrors, reads and writes every kind of value', async (t) => {
  const { runner, sample, call, shows } = await connect(t, { mirror });
  const cases = {
    Bool: [true, false, 'False'],
    Int16: [-32768, 7, '7'],
    UInt32: [4294967295, 2 ** 31, '2147483648'],
    Int64: [-(2n ** 53n) - 1n, -(2n ** 63n), '-9223372036854775808'],
    UInt64: [2n ** 64n - 1n, 2n ** 63n + 1n, '9223372036854775809'],
    Float: [229, -0.15625, '-0.15625'],
    String: ['Größe', 'Öl', 'Öl'],
    Bytes: [Buffer.of(1, 0, 255), Buffer.from('ok'), "b'ok'"],
    Time: [new Date('2026-03-01T06:00:00Z'), new Date('2030-01-02T03:04:05Z'), '2030-01-02 03:04:05+00:00'],
    Doubles: [[1.5, 2.5, 3.5], [4, 5, 6], '[4.0, 5.0, 6.0]'],
  };
  for (const [tag, [first, value, inPython]] of Object.entries(cases)) {
    await shows(tag, first);
    assert.equal(statusName((await runner.write([{ tag, value }]))[0].status), 'Good', tag);
    assert.equal(await call('Held', tag), inPython);
    await shows(tag, value);
  }
  const { value, status, timeMs } = sample('Doubtful');
  assert.deepEqual([value, statusName(status), timeMs], [3, 'UncertainSensorNotAccurate', Date.UTC(2025, 0)]);
});

it('refuses to write one element, as this server would replace the array with it', async (t) => {
  const { runner, call } = await connect(t, { mirror });
  await runner.write([{ tag: 'Doubles', value: [1, 2, 3] }]);
  const [{ status }] = await runner.write([{ tag: 'Doubles', value: [9], firstElement: 1 }]);
  assert.deepEqual([statusName(status), await call('Held', 'Doubles')], ['BadNotSupported', '[1.0, 2.0, 3.0]']);
});

it('follows changes of the model', async (t) => {
  const { runner, call, shows } = await connect(t, { mirror });
  await call('Add', 'Extra');
  await shows('Extra', 42);
  await call('Remove', 'Extra');
  await waitFor('the tag to go', () => runner.indexOf('Extra') === undefined);
});

it('logs in under every profile, by password and by certificate', async (t) => {
  const trust = createHash('sha256')
    .update(readFileSync(join(folder, 'server.der')))
    .digest('hex');
  writeFileSync(join(folder, 'password'), 'secret\n');
  const own = { certificate: file('client.pem'), privateKey: file('client.key.pem') };
  const logins = [
    ...securityProfiles.map((profile) => ({
      profile,
      ...(profile !== 'None' && { trust }),
      username: 'gateway',
      password: file('password'),
    })),
    { profile: securityProfiles[2], trust, ...own, userCertificate: own.certificate, userPrivateKey: own.privateKey },
  ];
  for (const login of logins) {
    const { runner } = await connect(t, login);
    assert.equal(runner.status.state, 'Running', `${login.profile}: ${runner.status.detail}`);
    await runner.stop();
  }
});

it('browses to tags that a plant file takes', async () => {
  const browsed = await runCli([
    'device',
    'browse',
    root,
    '--protocol',
    'opcua',
    '--endpoint',
    endpoint(),
    '--timeout',
    '20s',
  ]);
  assert.match(browsed.stdout, /Doubles: .*type: float64, count: 3/, browsed.stderr);
  const head = `version: 1\nplant: p\ngroups:\n  g:\n    protocol: opcua\n    devices:\n      d:\n        host: x\n`;
  writeFileSync(join(folder, 'plant.yaml'), head + browsed.stdout.replace(/^(?=.)/gm, '        '));
  const { code, stderr } = await runCli(['validate', join(folder, 'plant.yaml')]);
  assert.equal(code, 0, stderr);
});

it('gets values again from a node that comes after a restart', async (t) => {
  const tags = { late: { address: 'nsu=urn:peer:line;s=Late', type: 'int16' } };
  const { runner, sample, call, shows } = await connect(t, { mirror, tags, watchModelChanges: false });
  await call('Add', 'Late');
  await shows('late', 42);
  await server.stop('SIGKILL');
  await waitFor('the loss', () => runner.faulted);
  await startServer();
  await waitFor('the refusal', () => statusName(sample('late').status) === 'BadConfigurationError');
  await call('Add', 'Late');
  await shows('late', 42);
});
