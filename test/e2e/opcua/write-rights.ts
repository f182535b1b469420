// Who may write what, as literal tables, and a gateway with every kind of principal to try them on.
import assert from 'node:assert/strict';
import { readFile } from 'node:fs/promises';
import { request as plainRequest } from 'node:http';
import { request as secureRequest } from 'node:https';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { createManagementClient } from '../../../libs/data/management/client.ts';
import { resolvePlant } from '../../../libs/plant/loader/load.ts';
import { ScadaChannel } from '../../../libs/sdk/client/channel.ts';
import { protocols } from '../../../services/cli/protocols.ts';
import { startModbusSimulator } from '../../../services/driver-modbus/simulator/index.ts';
import { startGateway } from '../../support/gateway.ts';
import { typed } from '../../support/scada.ts';
import { waitFor } from '../../support/wait.ts';

export const levels = ['ViewOnly', 'FreeAccess', 'Operate', 'SecuredWrite', 'Tune', 'Configure', 'VerifiedWrite'];
export const password = 'correct horse';

// A letter for each level: y writes, s writes on a signed channel only, - never does.
export const users = {
  plain: [[], '-y-----'],
  operator: [['WriteOperate'], '-yys---'],
  tuner: [['WriteTune'], '-y--y--'],
  engineer: [['WriteConfigure'], '-y---ys'],
  all: [['WriteOperate', 'WriteTune', 'WriteConfigure'], '-yysyys'],
  manager: [['AlarmAck', 'Viewer', 'Design', 'Deployment', 'Admin'], '-y-----'],
};

export const keys = {
  reader: [['ReadOnly'], '-------'],
  administrator: [['ReadOnly', 'Admin'], '-------'],
  'read-only-tuner': [['ReadOnly', 'WriteTune'], '-------'],
  writer: [['ReadWrite'], '-yy----'],
  operating: [['ReadWrite', 'WriteOperate'], '-yys---'],
  tuning: [['ReadWrite', 'WriteTune'], '-yy-y--'],
  configuring: [['ReadWrite', 'WriteConfigure'], '-yy--ys'],
};

export const mayWrite = (row, signed) => [...row].map((letter) => letter === 'y' || (letter === 's' && signed));

/** A script has the row of the user whose roles it has. */
const scripted = Object.entries(users).filter(([name]) => name !== 'manager');
const code = `const statuses = [];
  for (const path of parameters.paths) statuses.push(await write(path, parameters.value).then(() => 'Good', (e) => e.status));
  return statuses;`;
const scripts = Object.fromEntries(
  scripted.map(([name, [roles]]) => [name, { api: true, roles, timeout: '2m', code }]),
);

export type RightsGateway = Awaited<ReturnType<typeof startRightsGateway>>;

export async function startRightsGateway(opcua, args = []) {
  const tag = (access, index) => [access, { address: `holding:${index}`, type: 'int32', access }];
  const tags = Object.fromEntries(levels.map((access, index) => tag(access, 2 * index)));
  const plantOn = (port, settings = opcua) => ({
    version: 1,
    plant: 'rights',
    opcua: settings,
    groups: { line: { protocol: 'modbus', devices: { plc: { host: '127.0.0.1', port, timeout: '20s', tags } } } },
    scripts,
  });
  const { devices } = resolvePlant(plantOn(1), protocols);
  const plc = await startModbusSimulator({ host: '127.0.0.1', port: 0, devices });
  const gateway = await startGateway({ plant: plantOn(plc.port), args }).catch(async (error) => {
    await plc.close();
    throw error;
  });
  const { tls } = JSON.parse(await readFile(join(gateway.dataDir, 'context.json'), 'utf8'));
  const paths = levels.map((level) => `plc/${level}`);
  const held = async () => (await gateway.manage('ReadTags', { paths, maxAgeMs: 0 })).map(({ value }) => value);
  const secrets = {};
  let value = 0;

  /** `write` writes one new value to every level, and gives the statuses. The device must agree with them. */
  async function expectRow(who, allowed, write) {
    const before = await held();
    const refusal = (index) => (index === 0 ? 'BadNotWritable' : 'BadUserAccessDenied');
    const statuses = allowed.map((yes, index) => (yes ? 'Good' : refusal(index)));
    assert.deepEqual(await write(paths, ++value), statuses, who);
    assert.deepEqual(
      await held(),
      allowed.map((yes, index) => (yes ? value : before[index])),
      who,
    );
  }

  const byManagement = (login) => async (_, given) => {
    const client = createManagementClient({ url: gateway.url, tls, ...login });
    const writes = paths.map((path) => ({ path, value: given }));
    return (await client.send('WriteTags', { writes })).map(({ status }) => status);
  };

  async function post(path, body, headers = {}) {
    const options = { method: 'POST', headers: { 'content-type': 'application/json', ...headers } };
    const secured = tls && { ca: await readFile(tls.ca), servername: tls.serverName };
    const response = await new Promise((resolve, reject) => {
      (tls ? secureRequest : plainRequest)(gateway.url + path, { ...options, ...secured }, resolve)
        .on('error', reject)
        .end(JSON.stringify(body));
    });
    return { status: response.statusCode, cookies: response.headers['set-cookie'], body: await json(response) };
  }

  const bySession = (credentials) => async (_, given) => {
    const { cookies, body } = await post('/session', credentials);
    const headers = { cookie: cookies[0].split(';')[0], 'x-csrf-token': body.csrfToken };
    const payload = { writes: paths.map((path) => ({ path, value: given })) };
    return (await post('/management', { command: 'WriteTags', payload }, headers)).body.map(({ status }) => status);
  };

  async function newKey(name, rights) {
    const { secret } = await gateway.manage('CreateApiKey', { name, ...rights });
    const client = createManagementClient({ url: gateway.url, tls, apiKey: secret });
    await waitFor('the key to be known', () => client.send('WhoAmI'));
    return { client, headers: { 'x-api-key': secret } };
  }

  return {
    gateway,
    expectRow,
    plantWith: (settings) => plantOn(plc.port, settings),
    async addPrincipals() {
      for (const [name, [roles]] of Object.entries(users))
        await gateway.manage('CreateUser', { name, password, roles });
      for (const [name, [roles]] of Object.entries(keys)) {
        secrets[name] = (await gateway.manage('CreateApiKey', { name, roles })).secret;
      }
      await waitFor('the device', async () => (await held()).every((one) => one === 0));
    },
    async checkManagement(signed) {
      for (const [username, [, row]] of Object.entries(users)) {
        await expectRow(username, mayWrite(row, signed), byManagement({ username, password }));
      }
      for (const [name, [, row]] of Object.entries(keys)) {
        await expectRow(name, mayWrite(row, signed), byManagement({ apiKey: secrets[name] }));
      }
      await assert.rejects(byManagement({})(paths, -1), { code: 'UNAUTHENTICATED' });
    },
    async checkConsole(signed) {
      for (const [name, [, row]] of Object.entries(users)) {
        await expectRow(`the session of ${name}`, mayWrite(row, signed), bySession({ name, password }));
      }
      for (const [name, [roles, row]] of Object.entries(keys)) {
        const { client } = await newKey(`linked-${name}`, { roles: [...roles, 'Viewer'] });
        const [, link] = (await client.send('CreateLoginLink')).path.split('link=');
        await expectRow(`the link of ${name}`, mayWrite(row, signed), bySession({ link }));
      }
    },
    /** Neither a caller with every write role nor one with none changes what a script may do. */
    async checkScripts(signed) {
      const strong = await newKey('strong', { roles: ['ReadWrite', ...users.all[0]], methods: ['*'] });
      const weak = await newKey('weak', { roles: ['Deployment'] });
      const call = async (script, parameters) => (await weak.client.send('CallScript', { script, parameters })).value;
      await waitFor('the scripts', () => call('plain', { paths: [] }), 90_000);
      for (const [name, [, row]] of scripted) {
        await expectRow(`the script ${name}`, mayWrite(row, signed), (_, value) => call(name, { paths, value }));
        const byMethod = async (_, value) => (await post(`/api/${name}`, { paths, value }, strong.headers)).body;
        await expectRow(`the method ${name}`, mayWrite(row, signed), byMethod);
      }
    },
    async checkTrials() {
      const { client } = await newKey('designer', { roles: ['Design'] });
      const before = await held();
      for (const [script, [, row]] of scripted) {
        const trial = await client.send('TryScript', { script, parameters: { paths, value: -1 } });
        assert.deepEqual(
          trial.value.map((status) => status === 'Good'),
          mayWrite(row, true),
          script,
        );
      }
      await assert.rejects(client.send('CallScript', { script: 'all' }), { code: 'UNAUTHORIZED' });
      assert.deepEqual(await held(), before);
    },
    async checkRepeats() {
      const { headers } = await newKey('mes', { roles: ['ReadOnly'], methods: ['*'] });
      const send = async (method, key, value) => {
        const parameters = { paths: ['plc/FreeAccess'], value };
        const { status } = await post(`/api/${method}`, parameters, { ...headers, 'idempotency-key': key });
        return [status, (await held())[1]];
      };
      assert.deepEqual(await send('plain', 'a', -1), [200, -1]);
      assert.deepEqual(await send('plain', 'a', -2), [409, -1]);
      assert.deepEqual(await send('plain', 'b', -3), [200, -3]);
      assert.deepEqual(await send('all', 'a', -4), [200, -4]);
    },
    async checkGrpc(signed) {
      const secured = tls && { ca: await readFile(tls.ca, 'utf8') };
      for (const [name, [roles, row]] of Object.entries(keys)) {
        const channel = new ScadaChannel({ address: gateway.grpcAddress, apiKey: secrets[name], tls: secured });
        try {
          const { sessionId } = await channel.call('connect', { clientId: name, apiKey: '' });
          const write = async (_, given) => {
            const items = paths.map((path) => ({ tag: path, value: typed('int32', given) }));
            const { results } = await channel.call('writeBatch', { sessionId, items });
            return results.map(({ success, message }) => (success ? 'Good' : /Bad\w+/.exec(message)?.[0]));
          };
          if (roles.includes('ReadWrite')) await expectRow(name, mayWrite(row, signed), write);
          else await assert.rejects(write(paths, -1), { code: 'PERMISSION_DENIED' });
        } finally {
          channel.close();
        }
      }
    },
    stop: () => Promise.all([gateway.stop(), plc.close()]),
  };
}
