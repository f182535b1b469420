// The commands for sinks, on one gateway. Each test starts from what the one before has left.
import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { createManagementClient } from '../../libs/data/management/client.ts';
import { portOf } from '../../libs/platform/runtime/address.ts';
import { startDemoBroker } from '../support/demo-broker.ts';
import { startGateway } from '../support/gateway.ts';
import { waitFor } from '../support/wait.ts';

const figures = { area: 'hall-a', tags: { one: { expression: '1' } } };
const plant = { version: 1, plant: 'p', groups: { g: { protocol: 'computed', devices: { figures } } } };
const [gateway, broker] = await Promise.all([startGateway({ plant }), startDemoBroker()]);
after(() => gateway.stop().then(broker.close));
const { manage, cli } = gateway;

const uns = { type: 'mqtt', url: broker.url, version: '3.1.1', timeout: '1m' };
const database = { engine: 'postgresql', host: '127.0.0.1', port: portOf(broker.url), database: 'd', user: 'u' };
let { revision } = await manage('CreateDraft', { draft: 'd' });
async function edit(command: string, payload: object) {
  ({ revision } = await manage(command, { draft: 'd', revision, ...payload }));
}

async function keyOf(name: string, roles: string[], scope?: object) {
  const { secret } = await manage('CreateApiKey', { name, roles, scope });
  return createManagementClient({ url: gateway.url, apiKey: secret });
}
const scoped = await keyOf('scoped', ['Design', 'Deployment'], { groups: ['g'], areas: ['hall-a'] });

test('a draft takes sinks and databases, but no secret and nothing that leaves a sink without its database', async () => {
  const withPassword = { ...uns, user: 'u', password: 'hunter2' };
  await assert.rejects(edit('SetSink', { sink: 'uns', definition: withPassword }), /never written in the plant/);
  const reports = { sink: 'reports', definition: { type: 'sql', database: 'quality' } };
  await assert.rejects(edit('SetSink', reports), /there is no database "quality"/);
  await edit('SetDatabase', { database: 'quality', definition: database });
  await edit('SetSink', reports);
  assert.deepEqual(await manage('ListDatabases', { draft: 'd' }), [{ database: 'quality', definition: database }]);
  await assert.rejects(edit('DeleteDatabase', { database: 'quality' }), /there is no database "quality"/);
  await edit('DeleteSink', { sink: 'reports' });
  await edit('DeleteDatabase', { database: 'quality' });
  await assert.rejects(edit('DeleteSink', { sink: 'reports' }), { code: 'NOT_FOUND' });
  await edit('SetSink', { sink: 'uns', definition: uns });
  assert.deepEqual(await manage('ListSinkDefinitions', { draft: 'd' }), [{ sink: 'uns', definition: uns }]);
  assert.deepEqual(await manage('ListSinks'), []);
  assert.doesNotMatch(JSON.stringify(await manage('QueryAudit')), /hunter2/);
});

test("a plant's first sink is tested before it is published, with Deployment for the whole plant, and audited", async () => {
  assert.match((await cli(['sinks', 'test', 'uns'])).stderr, /there is no sink named "uns"/);
  assert.match((await cli(['sinks', 'test', 'uns', '--draft', 'd'])).stdout, /^uns passed the test: /);
  for (const client of [scoped, await keyOf('designer', ['Design'])]) {
    await assert.rejects(client.send('TestSink', { sink: 'uns', definition: uns }), { code: 'UNAUTHORIZED' });
  }
  const outcomes = await waitFor('the records', async () => {
    const { entries } = await manage('QueryAudit', { entity: 'sink:uns', action: 'TestSink' });
    return entries.length === 4 && entries.map(({ outcome, detail }) => `${outcome} ${detail.endpoint ?? ''}`);
  });
  assert.deepEqual(outcomes.sort(), ['NOT_FOUND ', `OK ${broker.url}`, 'UNAUTHORIZED ', 'UNAUTHORIZED ']);
});

test('a scope, even one that holds every device, adds, changes and removes no sink', async () => {
  const apply = (sinks?: object) => scoped.send('ApplyPlant', { text: JSON.stringify({ ...plant, sinks }) });
  const refusal = { code: 'UNAUTHORIZED', message: /this changes the key sinks/ };
  await assert.rejects(scoped.send('PublishDraft', { draft: 'd', revision }), refusal);
  assert.equal((await manage('PublishDraft', { draft: 'd', revision, wait: true })).rollout.state, 'Completed');
  for (const change of [{ writes: 'WriteOperate' }, { enabled: false }, { tags: 'figures/*' }, { prompt: false }]) {
    await assert.rejects(apply({ uns: { ...uns, ...change } }), refusal);
  }
  await assert.rejects(apply(), refusal);
  assert.equal((await apply({ uns })).changed, false);
});

test('sinks lists a sink, and status and a test tell when its broker has gone', async () => {
  await waitFor('a healthy plant', async () => (await manage('GetHealthSummary')).status === 'Healthy');
  assert.match(
    (await cli(['sinks'])).stdout,
    /^SINK +TYPE +CONNECTED +BACKLOG +OLDEST AT +DROPPED +DETAIL\nuns +mqtt +true/,
  );
  await broker.close();
  const address = broker.url.replace('mqtt://', '');
  await waitFor('the loss', async () => (await manage('ListSinks'))[0].detail.includes(address));
  const [listed, status, tested] = await Promise.all([
    cli(['sinks', '--json']),
    cli(['status']),
    cli(['sinks', 'test', 'uns', '--json']),
  ]);
  assert.equal(JSON.parse(listed.stdout)[0].connected, false);
  assert.match(status.stdout, /^Degraded: plant p, generation 2\n/);
  assert.match(status.stdout, /the sink uns is not connected: /);
  assert.equal(status.stdout.match(/^ .*\buns\b/gm).length, 1, status.stdout);
  assert.deepEqual([tested.code, JSON.parse(tested.stdout).ok], [1, false]);
  assert.match(tested.stderr, new RegExp(`uns failed the test: .*${address}`));
});
