// Every sink type meets the same faults, at the same time and against its real server. The cases build on each other.
// To try some alone: SINK_SUBJECTS=mqtt,kafka npm run test:interop test/interop/sinks/conformance.test.ts
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { after, before, test } from 'node:test';
import { sinkTypes } from '../../../services/sinks/types.ts';
import { delayAndMerge, faults } from '../../support/fault-proxy.ts';
import { waitFor } from '../../support/wait.ts';
import { checkDelivery, untilReceived } from './conformance-check.ts';
import { patienceMs, type Rig, startRig } from './conformance-rig.ts';

const chosen = process.env.SINK_SUBJECTS?.split(',');
const files = chosen?.map((name) => `${name}.ts`) ?? readdirSync(join(import.meta.dirname, 'subjects'));
const subjects = await Promise.all(files.map(async (file) => (await import(`./subjects/${file}`)).subject));

const steps: (() => unknown)[] = [];
let rig: Rig;
let failed = false;

before(async () => {
  rig = await startRig(subjects, (step) => steps.unshift(step));
});
after(async () => {
  if (failed) console.error(rig.gateway.up.output.stderr.slice(-8000));
  for (const step of steps) await step();
});

/** The tags change all through `fault`, and then every target must have every change. */
function meets(title: string, fault: () => Promise<unknown>) {
  test(title, async () => {
    assert.ok(!failed, 'an earlier case failed, and has left the plant in no known state');
    failed = true;
    await rig.whileChanging(fault);
    await checkDelivery(rig);
    failed = false;
  });
}

const eachTarget = <T>(act: (target: Rig['running'][number]['target']) => T) =>
  Promise.all(rig.running.map(({ target }) => act(target)));
const isStuck = ({ detail, backlog, oldestAt }) => detail !== '' && backlog > 0 && oldestAt !== null;
const untilConnected = () => rig.untilRows('connect', ({ connected }) => connected);

/** Resolves once each target has taken a change that is made from now on. */
async function untilFlowing() {
  const since = Date.now();
  const isNew = ({ timeMs, isNotice }) => !isNotice && timeMs > since;
  await Promise.all(rig.running.map((each) => untilReceived(each, 'go on', (all) => assert.ok(all.some(isNew)))));
}

test('every sink type has a subject, unless some were chosen', () => {
  const tried = new Set(rig.running.map(({ name, target }) => target.keys(name).sink.type));
  const all = sinkTypes.map(({ definition }) => definition.name);
  assert.deepEqual([...tried].sort(), all.filter((type) => !chosen || tried.has(type)).sort());
});

meets('a new sink gets each change, and the value of a tag that never changes', async () => {
  const hasSteady = (all) => assert.ok(all.some(({ path, status }) => path === 'press/steady' && status === 'Good'));
  await Promise.all(rig.running.map((each) => untilReceived(each, 'have a steady tag', hasSteady)));
});

meets('a link that is reset is told with its backlog, and loses nothing', async () => {
  await eachTarget(({ proxy }) => proxy.setMode('reset'));
  await rig.untilRows('tell of its backlog', (row) => !row.connected && isStuck(row) && row.lastError !== null);
  await eachTarget(({ proxy }) => proxy.setMode('pass'));
});

meets('a link that swallows what is sent loses nothing', async () => {
  await eachTarget(({ proxy }) => proxy.setMode('silent'));
  await rig.untilRows('give the link up', (row) => !row.connected && isStuck(row));
  await eachTarget(({ proxy }) => proxy.setMode('pass'));
});

meets('what the target took and could not confirm comes again, and is known as a repeat', async () => {
  await eachTarget(({ proxy }) => proxy.nextReply(faults.stall));
  await untilFlowing();
});

meets('a slow target gets everything', async () => {
  await eachTarget(({ proxy }) => proxy.everyReply(delayAndMerge(300)));
  await untilFlowing();
  await eachTarget(({ proxy }) => proxy.everyReply(faults.none));
});

meets('a full target loses nothing, and neither does an alarm event meanwhile', async () => {
  const undoings = await eachTarget((target) => target.fill());
  await rig.write('oven/steady', 7);
  await rig.untilRows('tell that the target takes nothing', isStuck);
  await Promise.all(undoings.map((undo) => undo()));
  const [raised] = await waitFor('the alarm', async () => {
    const { entries: events } = await rig.gateway.manage('QueryAlarms');
    return events.some(({ transition }) => transition === 'Raised') && events.filter((e) => e.transition === 'Raised');
  });
  for (const { name, target } of rig.running)
    await waitFor(`${name} to have the event`, async () => (await target.alarms()).includes(raised.id), patienceMs);
});

meets('a restarted target loses nothing', () => eachTarget((target) => target.restart()));

meets('kill -9 of the sinks service loses nothing', async () => {
  const pid = rig.sinksPid();
  process.kill(pid, 'SIGKILL');
  await waitFor('another process', () => (rig.sinksPid() ?? pid) !== pid, patienceMs);
  await untilFlowing();
});

meets('a new generation adds a tag, and dead sinks that delay no other', async () => {
  const mute = createServer((socket) => socket.on('error', () => {}).resume());
  await once(mute.listen(0, '127.0.0.1'), 'listening');
  steps.push(() => mute.close());
  const dead = mute.address();
  await rig.apply({ extra: true, twinPort: dead.port });
  await rig.untilRows(
    'fail, if it is a twin',
    ({ connected, detail }) => !connected && detail.includes(dead.port),
    '-twin',
  );
  await untilFlowing();
});

test('the new tag is delivered, and a lost device is not left Good', async () => {
  assert.ok(!failed, 'an earlier case failed');
  await rig.write('press/extra');
  await checkDelivery(rig);
  const endsAs = (good: boolean) => (all) => {
    for (const path of ['press/extra', 'oven/count'])
      assert.equal(all.findLast((each) => each.path === path).status === 'Good', good, path);
  };
  rig.plcLink.setMode('reset');
  await Promise.all(rig.running.map((each) => untilReceived(each, 'show the device lost', endsAs(false))));
  rig.plcLink.setMode('pass');
  await Promise.all(rig.running.map((each) => untilReceived(each, 'show the device back', endsAs(true))));
});

meets('a wrong login is named, and loses nothing', async () => {
  await rig.apply({ extra: true, wrongLogin: true });
  await rig.untilRows(
    'name the login',
    (row) => !row.connected && isStuck(row) && /log ?in|password/i.test(row.detail),
  );
  await rig.apply({ extra: true });
  await untilConnected();
});
