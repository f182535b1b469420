import assert from 'node:assert/strict';
import { it } from 'node:test';
import { isGood, Status } from '../../../libs/core/values/status.ts';
import { waitFor } from '../../support/wait.ts';
import { contiguousTags, follows, shortTimeout, startRig } from '../rig.ts';
import { has, type Subject } from '../subject.ts';

const openSockets = () => process.getActiveResourcesInfo().filter((kind) => kind === 'TCPSocketWrap').length;

export function outageCases(subject: Subject) {
  const tags = contiguousTags(subject, 2);
  const values = { t0: 5, t1: 6 };

  it('turns Bad when the device goes silent with its socket open', async (t) => {
    const rig = await startRig(t, subject, { tags, values, keys: shortTimeout });
    await rig.shows(values);
    const { requests } = rig.proxy.seen;
    const before = requests.length;
    let unanswered: number | undefined;
    rig.runner.onChange(() => {
      if (!isGood(rig.sample('t0').status)) unanswered ??= requests.length - before;
    });
    rig.proxy.setMode('silent');

    await rig.turns(Status.BadCommunicationError);
    if (has(subject.features.polling)) assert.ok(unanswered <= 1, 'the first timeout is enough');
    const published = rig.history.length;
    const samples = await rig.runner.read(['t0', 't1'], 0);
    assert.ok([...samples, ...rig.history.slice(published)].every(({ status }) => !isGood(status)));
    assert.equal(rig.runner.status.state, 'Faulted');

    rig.proxy.setMode('pass');
    await follows(rig, { t0: 7, t1: 8 });
  });

  it('backs off from a device that resets every connection, and disturbs no other', async (t) => {
    const rig = await startRig(t, subject, { tags, values, prepare: ({ proxy }) => proxy.setMode('reset') });
    const neighbour = await startRig(t, subject, { tags, values, beside: rig });
    const attempts = rig.proxy.seen.connections;
    await neighbour.shows(values);
    await rig.turns(Status.BadCommunicationError);
    const start = { attempts: attempts.length, at: performance.now(), sockets: openSockets(), logs: rig.logs.length };

    await waitFor('more attempts', () => attempts.length >= start.attempts + 8);
    assert.ok(performance.now() - start.at >= 300, 'attempts are spaced out');
    await waitFor('the sockets to be freed', () => openSockets() <= start.sockets);
    assert.deepEqual(rig.logs.slice(start.logs), [], 'only a transition is logged');
    await follows(neighbour, { t0: 7, t1: 8 });
    assert.deepEqual(neighbour.failures(), []);

    rig.proxy.setMode('pass');
    await rig.shows(values);
  });

  it('is not Running until a request has succeeded', async (t) => {
    const rig = await startRig(t, subject, {
      tags,
      values,
      keys: shortTimeout,
      prepare: ({ proxy }) => proxy.setMode('silent'),
    });
    const states = new Set<string>();
    await waitFor('the device to be Faulted', () => states.add(rig.runner.status.state).has('Faulted'));
    assert.ok(!states.has('Running'));
    assert.equal(rig.runner.status.lastSeenAt, undefined);
    assert.notEqual(rig.runner.status.detail, '');

    rig.proxy.setMode('pass');
    await rig.shows(values);
    await waitFor('the device to be Running', () => rig.runner.status.state === 'Running');
  });

  it('knows whether a device with nothing to poll is alive', async (t) => {
    const rig = await startRig(t, subject, { tags, values, keys: { ...shortTimeout, scan: 'demand' } });
    await waitFor('the device to be Running', () => rig.runner.status.state === 'Running');
    rig.proxy.setMode('silent');
    await waitFor('the device to be Faulted', () => rig.runner.status.state === 'Faulted');
  });
}
