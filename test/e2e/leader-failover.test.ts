import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { createGenerationStore } from '../../libs/plant/generations/store.ts';
import { createRolloutStore } from '../../services/control-plane/rollout/store.ts';
import { smallPlant, startControlPlane, startFollower } from '../support/control-plane.ts';
import { startFaultProxy } from '../support/fault-proxy.ts';
import { startNats } from '../support/nats.ts';
import { freeze } from '../support/processes.ts';
import { waitFor } from '../support/wait.ts';

/**
 * Rolls out generation 2, and kills the leader in each of `states`: after NATS has the state, and before the leader
 * hears so, which is before it has sent any of that state's commands.
 */
async function rollOutThroughKills(t, states: string[], apply: (number: number) => void) {
  const nats = await startNats();
  const proxy = await startFaultProxy(Number(new URL(nats.url).port));
  const applied: number[] = [];
  const follower = await startFollower(nats.url, {
    async apply({ number }) {
      apply(number);
      applied.push(number);
    },
  });
  const planes = [];
  t.after(async () => {
    await Promise.all([follower.stop(), ...planes.map((plane) => plane.stop('SIGKILL'))]);
    await Promise.all([proxy.close(), nats.stop()]);
  });
  const start = async (instance) => planes.push(await startControlPlane(`nats://127.0.0.1:${proxy.port}`, instance));
  await start('plane-0');
  await Promise.all(states.map((_, index) => start(`plane-${index + 1}`)));

  const rollouts = createRolloutStore(nats.bus);
  let living = [...planes];
  const findLeader = () =>
    waitFor('a leader', async () => {
      const answers = await Promise.all(living.map((plane) => plane.active()));
      const leaders = living.filter((_, index) => answers[index] === 200);
      return leaders.length > 0 && leaders;
    });
  let [leader] = await findLeader();
  await leader.manage('ApplyPlant', { text: smallPlant('one'), wait: true });

  // Every control plane is held once the state is on its way, so that none can move on before the kill.
  let held = Promise.withResolvers<void>();
  let release = Promise.withResolvers<void>();
  let holding = false;
  const ahead = [...states];
  proxy.seen.requests.length = 0;
  proxy.everyReply(async (reply, wire) => {
    const sent = proxy.seen.requests.splice(0).join('');
    holding ||= sent.includes('$KV.rollouts.latest') && sent.includes(`"state":"${ahead[0]}","steps"`);
    if (holding) {
      held.resolve();
      await release.promise;
    }
    await wire.send(reply);
  });
  leader.manage('ApplyPlant', { text: smallPlant('two', { externalIds: { sap: '1' } }) }).catch(() => {});

  for (const state of states) {
    await held.promise;
    // The leader that stored the state may have taken over only a moment ago.
    const lease = await nats.bus.bucket({ name: 'leases', storage: 'memory' }).get('control-plane');
    leader = living.find(({ instance }) => instance === lease.value.instance);
    await leader.stop('SIGKILL');
    living = living.filter((plane) => plane !== leader);
    const stored = await waitFor(`${state} to be stored`, async () => {
      const { value } = await rollouts.latest();
      return value.generation === 2 && value.state === state && value;
    });
    assert.equal(stored.finished, false);
    ahead.shift();
    holding = false;
    release.resolve();
    [held, release] = [Promise.withResolvers(), Promise.withResolvers()];
  }

  const [last] = await findLeader();
  const rollout = await waitFor('the rollout to end', async () => {
    const row = await last.manage('GetRollout', { generation: 2 });
    return row.finished && row;
  });
  const audit = await last.manage('QueryAudit', { action: 'Rollout', entity: 'generation:2' });
  const events = await last.manage('QueryEvents', { keyword: 'generation:2' });
  return {
    rollout,
    applied,
    path: rollout.steps.map(({ state }) => state),
    live: (await createGenerationStore(nats.bus).target()).live,
    audited: audit.entries.map(({ outcome }) => outcome),
    announced: events.entries.map(({ message }) => message.split(':')[0]).reverse(),
    reserved: (await last.manage('ListExternalIds')).map(({ id }) => id),
  };
}

describe('kill -9 of the leader', { concurrency: true }, () => {
  test('in Preparing, Activating, Verifying and Completed: the rollout completes, once', async (t) => {
    const end = await rollOutThroughKills(t, ['Preparing', 'Activating', 'Verifying', 'Completed'], () => {});
    assert.deepEqual(end.path, ['NotStarted', 'Started', 'Preparing', 'Activating', 'Verifying', 'Completed']);
    assert.deepEqual(end.announced, end.path.slice(1));
    assert.deepEqual([end.live, end.applied, end.audited, end.reserved], [2, [1, 2], ['Completed'], ['1']]);
  });

  test('in NotStarted, Started, RollingBack and RolledBack: a failed apply is rolled back, once', async (t) => {
    const end = await rollOutThroughKills(t, ['NotStarted', 'Started', 'RollingBack', 'RolledBack'], (number) => {
      if (number === 2) throw new Error('out of room');
    });
    assert.deepEqual(end.path, ['NotStarted', 'Started', 'Preparing', 'Activating', 'RollingBack', 'RolledBack']);
    assert.deepEqual(end.announced, end.path.slice(1));
    assert.equal(end.rollout.error, 'follower could not apply generation 2: out of room');
    assert.deepEqual([end.live, end.applied, end.audited, end.reserved], [1, [1, 1], ['RolledBack'], []]);
  });
});

test('two control planes both serve, one leads, and the other takes over within 5 s', async (t) => {
  const nats = await startNats();
  const first = await startControlPlane(nats.url, 'first');
  const second = await startControlPlane(nats.url, 'second');
  t.after(async () => {
    await Promise.all([first.stop('SIGKILL'), second.stop('SIGKILL')]);
    await nats.stop();
  });
  assert.deepEqual([await first.active(), await second.active()], [200, 503]);
  const { rollout } = await second.manage('ApplyPlant', { text: smallPlant('one'), wait: true });
  assert.equal(rollout.state, 'Completed');

  freeze(first.child.pid);
  await waitFor('the standby to lead', async () => (await second.active()) === 200);
  const asked = first.active();
  first.child.kill('SIGCONT');
  assert.equal(await asked, 503, 'a leader that was frozen knows at once that it no longer leads');

  const killedAt = performance.now();
  await second.stop('SIGKILL');
  await waitFor('the standby to lead', async () => (await first.active()) === 200);
  const tookMs = Math.round(performance.now() - killedAt);
  t.diagnostic(`a new leader after ${tookMs} ms`);
  assert.ok(tookMs < 5000, `it took ${tookMs} ms`);
  assert.equal((await first.manage('GetHealthSummary')).leader, 'first');
});
