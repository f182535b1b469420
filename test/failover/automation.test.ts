import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { askAutomation } from '../../libs/data/automation/remote.ts';
import { startWebServer } from '../support/outside.ts';
import { startPod } from '../support/pod.ts';
import { startPods } from '../support/pods.ts';
import { freeze } from '../support/processes.ts';
import { publishPlant } from '../support/publish.ts';
import { waitFor } from '../support/wait.ts';

const word = (at) => ({ address: `holding:${at}`, type: 'uint16', access: 'Operate' });
const plant = await startPods({ plc: { tags: { ask: word(0), echo: word(1) } } });
const { bus, url } = plant.nats;
const { plc } = plant.plcs;
const web = await startWebServer();
const common = { roles: ['WriteOperate'], timeout: '2m' };
const scripts = {
  echo: {
    ...common,
    onChange: 'plc/ask',
    code: `await write('plc/echo', trigger.value);
      if (trigger.value % 10 > 0) await system('mes').call('hold').then(() => write('plc/echo', 999));`,
  },
  fill: {
    ...common,
    code: `for (let n = parameters.from; n < parameters.to; n += 20) {
        await Promise.all(Array.from({ length: 20 }, (_, at) => system('mes').queue('report', { body: n + at })));
      }`,
  },
};
const mes = {
  url: web.url,
  timeout: '2m',
  retry: { first: '10ms', longest: '100ms' },
  requests: { report: {}, hold: {} },
};
const groups = { line: { protocol: 'modbus', devices: { plc: plc.keys } } };
await publishPlant(bus, { plant: 'pods', groups, scripts, systems: { mes } });

const replicas = new Set();
const until = (what, check) => waitFor(what, check, 600_000);
after(async () => {
  await Promise.all([...replicas].map((pod) => pod.stop('SIGKILL')));
  await Promise.all([plant.stop(), web.stop()]);
});

async function addReplica() {
  const pod = await startPod(url, 'automation');
  replicas.add(pod);
  await pod.applied(2);
}

const leaderAmong = (pods) =>
  until('a leader', async () => {
    for (const pod of pods) if ((await pod.status()).leader) return pod;
  });

async function killLeader() {
  const leader = await leaderAmong(replicas);
  replicas.delete(leader);
  await leader.stop('SIGKILL');
}

await plant.startPod('driver');
await (await plant.watch('plc/ask')).until('Good', 0);
await Promise.all([addReplica(), addReplica()]);

test('a write happens once, whether its replica is frozen or killed in the middle of the run', async () => {
  const held = Promise.withResolvers();
  web.answer = () => held.promise;
  const ask = async (value) => {
    plc.set('ask', value);
    await until(`the echo of ${value}`, () => plc.writes.includes(value));
  };

  const frozen = await leaderAmong(replicas);
  await ask(1);
  await until('the run to wait', () => web.requests.length === 1);
  freeze(frozen.child.pid);
  await leaderAmong([...replicas].filter((pod) => pod !== frozen));
  // The frozen one finds both the answer and this change waiting when it wakes.
  held.resolve({});
  await ask(10);
  frozen.child.kill('SIGCONT');
  await until('the old leader to stand down', async () => !(await frozen.status()).leader);

  web.answer = () => null;
  await ask(11);
  await killLeader();
  await leaderAmong(replicas);
  await ask(20);
  assert.deepEqual(plc.writes, [1, 10, 11, 20]);
});

test('10,000 messages queued during an outage arrive in order, though the service is killed twice', async () => {
  const fill = async (from, to) => {
    await leaderAmong(replicas);
    const call = { script: 'fill', parameters: { from, to }, caller: 'test', signed: true };
    assert.deepEqual(await askAutomation(bus, 'call', call, 130_000), { outcome: 'ok', value: null });
  };
  await web.stop();
  await Promise.all([fill(0, 5000), addReplica()]);
  await killLeader();
  await Promise.all([fill(5000, 10_000), addReplica()]);

  // The message in the middle is taken and never answered, so it must come again under its key.
  web.requests.length = 0;
  web.answer = ({ body }) => (body === 5000 ? null : { status: 204 });
  await web.start();
  await until('half of them', () => web.requests.at(-1)?.body === 5000);
  web.answer = () => ({ status: 204 });
  await killLeader();
  await until(
    'an empty queue',
    async () => web.requests.at(-1).body === 9999 && (await askAutomation(bus, 'queues', {}))[0].waiting === 0,
  );

  const keyOf = (request) => request?.headers['idempotency-key'];
  const firsts = web.requests.filter((request, at) => keyOf(request) !== keyOf(web.requests[at - 1]));
  assert.deepEqual(
    firsts.map(({ body }) => body),
    Array.from({ length: 10_000 }, (_, n) => n),
  );
  assert.equal(new Set(firsts.map(keyOf)).size, 10_000);
  assert.equal(web.requests.filter(({ body }) => body === 5000).length, 2);
});
