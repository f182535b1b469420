// Two facades and a driver as separate pods, with no control plane.
import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, before, describe, it } from 'node:test';
import { BrowseDirection, CreateSessionRequest, coerceNodeId, OPCUAClient, UserTokenType } from 'node-opcua';
import { profileOf } from '../../libs/hosts/opcua/profiles.ts';
import { resolvePlant } from '../../libs/plant/loader/load.ts';
import { protocols } from '../../services/cli/protocols.ts';
import { listEndpoints, openSession } from '../../services/cli/ua/client.ts';
import { certificateOptions } from '../../services/cli/ua/client-certificates.ts';
import { Decisions } from '../../services/control-plane/certificate-decisions.ts';
import { startModbusSimulator } from '../../services/driver-modbus/simulator/index.ts';
import { runCli } from '../support/cli.ts';
import { startNats } from '../support/nats.ts';
import { connectUa } from '../support/opcua-client.ts';
import { startPod } from '../support/pod.ts';
import { freeze } from '../support/processes.ts';
import { publishPlant } from '../support/publish.ts';
import { waitFor } from '../support/wait.ts';
import { brief, shows } from './opcua/rig.ts';

const host = '127.0.0.1';
const open = { profiles: ['None'], anonymous: 'write' };
const serviceLevel = coerceNodeId('i=2267');

describe('facade replicas', { timeout: 600_000 }, () => {
  const pods = [];
  const sessions = [];
  const state = {};

  const plant = (opcua, namespace = 'line', more = {}, port = state.plc.port) => {
    const tags = { a: { address: 'holding:0', type: 'uint16', access: 'Operate' } };
    const devices = { plc: { host, port, namespace, scan: '100ms', timeout: '20s', tags }, ...more };
    return { version: 1, plant: 'replicas', opcua, groups: { line: { protocol: 'modbus', devices } } };
  };
  async function start(service, ...args) {
    const pod = await startPod(state.nats.url, service, args);
    pods.push(pod);
    return pod;
  }
  const startFacade = () => start('facade', '--opcua-port=0');
  async function publish(...args) {
    const { number } = await publishPlant(state.nats.bus, plant(...args));
    for (const pod of pods) await pod.applied(number);
    return number;
  }
  async function connect(pod, options = {}) {
    sessions.push(await connectUa(pod.opcuaUrl, options));
    return sessions.at(-1);
  }

  before(async () => {
    state.folder = await mkdtemp(join(tmpdir(), 'tagbridge-'));
    const { devices } = resolvePlant(plant(open, 'line', {}, 1), protocols);
    state.plc = await startModbusSimulator({ host, port: 0, devices });
    state.nats = await startNats();
    [state.first, state.driver] = await Promise.all([startFacade(), start('driver', '--group=line', '--grpc-port=0')]);
  });

  after(async () => {
    await Promise.all(sessions.map((session) => session.close()));
    await Promise.all(pods.map((pod) => pod.stop('SIGKILL')));
    await Promise.all([state.nats?.stop(), state.plc?.close()]);
    await rm(state.folder, { recursive: true, force: true });
  });

  it('lets nobody in before there is a plant', async () => {
    await assert.rejects(connect(state.first));
  });

  it('by default offers only encryption and a login, and no unknown certificate', async () => {
    await publish(undefined, 'retired');
    const url = state.first.opcuaUrl;
    const endpoints = await listEndpoints(url);
    assert.deepEqual(endpoints.map((one) => profileOf(one.securityMode, one.securityPolicyUri)).sort(), [
      'Aes128_Sha256_RsaOaep-SignAndEncrypt',
      'Aes256_Sha256_RsaPss-SignAndEncrypt',
      'Basic256Sha256-SignAndEncrypt',
    ]);
    const tokens = endpoints.flatMap(({ userIdentityTokens }) => userIdentityTokens.map(({ tokenType }) => tokenType));
    assert.ok(!tokens.includes(UserTokenType.Anonymous));
    await assert.rejects(connect(state.first), /does not offer the profile None/);
    // A client that remembers an open endpoint from an earlier generation does not ask again.
    const stale = OPCUAClient.create(await certificateOptions({ profile: 'None' }));
    await stale.connect(url);
    const create = new CreateSessionRequest({ endpointUrl: url, clientNonce: randomBytes(32) });
    const refusal = await new Promise((resolve) => stale.performMessageTransaction(create, resolve));
    await stale.disconnect();
    assert.match(String(refusal), /BadSecurity/);

    const pkiDir = join(state.folder, 'client');
    const profile = 'Aes256_Sha256_RsaPss-SignAndEncrypt';
    await assert.rejects(openSession({ url, profile, pkiDir }), /the server's certificate is not trusted/);
    await assert.rejects(connect(state.first, { profile, pkiDir }), /refused this client's certificate/);
    const decisions = new Decisions(state.nats.bus);
    const { thumbprint } = await waitFor('the listing', async () =>
      (await decisions.list()).find((row) => row.state === 'rejected'),
    );
    await decisions.trust(await decisions.find(thumbprint), 'application', 'test');
    await waitFor('the trust', () =>
      assert.rejects(connect(state.first, { profile, pkiDir }), /takes no anonymous session/).then(() => true),
    );
    const login = { profile, pkiDir, username: 'nobody', password: 'nothing' };
    await assert.rejects(connect(state.first, login), /refused the user name or password/);

    await publish({ anonymous: 'read' }, 'retired');
    const reader = await connect(state.first, { profile, pkiDir });
    assert.equal(await reader.write('plc/a', 1, 'uint16'), 'BadUserAccessDenied');
    const cli = await runCli(['ua', 'connect', '-u', url, '-S', 'encrypt', '--pki', pkiDir, '--json']);
    assert.equal(JSON.parse(cli.stdout).profile, profile);
    assert.match(cli.stderr, /now trusting the certificate/);

    await publish(open);
    await waitFor('the session to end', async () => (await state.first.status()).opcua.sessions === 0);
  });

  it('gives the same NodeIds and values on a replica that starts later', async () => {
    state.second = await startFacade();
    await state.second.applied(await publish(open));
    const [one, two] = await Promise.all([connect(state.first), connect(state.second)]);
    const namespaces = async (ua) => (await ua.read(coerceNodeId('i=2255'))).value;
    assert.deepEqual((await namespaces(two)).slice(2), ['urn:tagbridge:retired', 'urn:tagbridge:line']);
    assert.deepEqual(await namespaces(one), await namespaces(two));
    const watch = await two.subscribe(coerceNodeId('ns=3;s=plc/a'));
    await shows(watch, 'Good', 0);
    assert.equal(await one.write(coerceNodeId('ns=3;s=plc/a'), 9, 'uint16'), 'Good');
    const { time } = await shows(watch, 'Good', 9);
    assert.deepEqual((await one.read('plc/a')).time, time);
    for (const ua of [one, two]) assert.equal((await ua.read(serviceLevel)).value, 255);
    await pods.pop().stop();
  });

  it('pages a folder of 100,000 tags', async () => {
    const tag = (_, index) => [`all/t${index}`, { address: `holding:${index % 1000}`, type: 'uint16' }];
    const tags = Object.fromEntries(Array.from({ length: 100_000 }, tag));
    await publish(open, 'line', { big: { host, port: 1, enabled: false, tags } });
    const { session } = await connect(state.first);
    const folder = {
      nodeId: 'ns=3;s=/folder/big/all',
      referenceTypeId: 'Organizes',
      browseDirection: BrowseDirection.Forward,
      resultMask: 0x3f,
    };
    session.requestedMaxReferencesPerNode = 0;
    const pages = [await session.browse(folder)];
    for (const { continuationPoint: next } of pages)
      if (next?.length) pages.push(await session.browseNext(next, false));
    assert.ok(pages.length > 1);
    const found = pages.flatMap(({ references }) => references.map(({ nodeId }) => nodeId.value));
    assert.equal(found.length, 100_000);
    assert.ok(found.every((path, index) => path === `big/all/t${index}`));

    session.requestedMaxReferencesPerNode = 10;
    const { references, continuationPoint } = await session.browse(folder);
    assert.equal(references.length, 10);
    await session.browseNext(continuationPoint, true);
    assert.equal((await session.browseNext(continuationPoint, false)).statusCode.name, 'BadContinuationPointInvalid');
    await publish(open);
  });

  it('keeps nothing of clients that have left', async () => {
    await Promise.all(sessions.splice(0).map((session) => session.close()));
    for (let round = 0; round < 20; round++) {
      const ua = await connectUa(state.first.opcuaUrl);
      await shows(await ua.subscribe('plc/a', { publishingInterval: 10 }), 'Good', 9);
      await ua.close();
    }
    const { sessions: left, subscriptions, monitoredItems, watches } = (await state.first.status()).opcua;
    assert.deepEqual([left, subscriptions, monitoredItems, watches], [0, 0, 0, 0]);
  });

  it('when full, gives up a session whose client has hung up, and no other', async () => {
    const [stays, crashes] = [await connect(state.first), await connect(state.first)];
    for (let count = 2; count < 200; count++) await crashes.client.createSession();
    await assert.rejects(connect(state.first), /BadTooManySessions/);
    await crashes.client.disconnect();
    await waitFor('room for a session', () => connect(state.first));
    assert.equal((await stays.read('plc/a')).status, 'Good');
  });

  it('without NATS: live and Degraded; without the driver too: Uncertain, then BadNoCommunication', async () => {
    const ua = await connect(state.first);
    const watch = await ua.subscribe('plc/a');
    await shows(watch, 'Good', 9);
    await state.nats.server.kill();
    await waitFor('the service level', async () => (await ua.read(serviceLevel)).value === 100);
    state.plc.set('plc', 'a', 10);
    await shows(watch, 'Good', 10);
    freeze(state.driver.child.pid);
    await shows(watch, 'UncertainLastUsableValue', 10);
    assert.deepEqual(brief(await ua.read(serviceLevel)), ['Good', 100]);
    await shows(watch, 'BadNoCommunication');
    assert.equal((await ua.read('plc/a')).status, 'BadNoCommunication');
    state.driver.child.kill('SIGCONT');
    await state.nats.server.start();
    await shows(watch, 'Good', 10);
    await waitFor('the service level', async () => (await ua.read(serviceLevel)).value === 255);
  });
});
