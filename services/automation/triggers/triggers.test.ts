import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { alarmLog } from '../../../libs/data/alarms/stores.ts';
import { automationBucket, automationLease } from '../../../libs/data/automation/stores.ts';
import { Lease } from '../../../libs/platform/bus/lease.ts';
import { createLogger } from '../../../libs/platform/runtime/log.ts';
import { startNats } from '../../../test/support/nats.ts';
import { waitFor } from '../../../test/support/wait.ts';
import { mailsFor } from './alarm-mail.ts';
import { AlarmFollower } from './alarms.ts';
import { TimerTriggers } from './timers.ts';

const { bus, stop } = await startNats();
after(stop);
const crew = { name: 'crew', alarms: ['press/*'], minSeverity: 1, transitions: ['Raised'] };

function raised(id, keys = {}) {
  const state = { transition: 'Raised', severity: 500, shelving: 'Unshelved', quality: 0 };
  return { id, time: Date.now(), alarm: `press/${id}`, message: id, ...state, ...keys };
}

test('across terms, each alarm is mailed and starts its script once, and an old one is only mailed', async () => {
  const [ran, mailed, logged] = [[], [], []];
  const automation = { scripts: [{ name: 's', enabled: true, onAlarm: ['*'] }], lists: [crew] };
  async function term(last) {
    const lease = new Lease({
      bus,
      log: createLogger('test', 'silent'),
      spec: automationLease,
      key: 'a',
      holder: {},
      changed() {},
    });
    void lease.keep();
    const following = new AlarmFollower({
      bus,
      lease,
      log: createLogger('test', 'silent'),
      plant: () => ({ name: 'p', alarms: {}, automation }),
      runner: { trigger: (_script, { message }) => ran.push(message) },
      outbox: { add: async (_message, source) => mailed.push(source) },
      scriptLog: (_script, _level, text) => logged.push(text),
    }).follow();
    await waitFor('the term to catch up', () =>
      last ? ran.includes(last) : bus.bucket(automationBucket).get('alarms'),
    );
    lease.end('over');
    await following;
  }
  const append = (...events) => bus.log(alarmLog).append({ events });

  await term();
  const first = raised('a');
  await append(raised('old', { time: Date.now() - 3_600_000 }));
  await append(first);
  await term('a');
  // As from a controller whose clock was never set.
  await append(first, raised('b', { time: 0, receivedAt: Date.now() }));
  await term('b');
  assert.deepEqual(ran, ['a', 'b']);
  assert.deepEqual(mailed, ['alarm:press/old', 'alarm:press/a', 'alarm:press/b']);
  assert.match(logged.join(), /^not run: .*\(press\/old\)$/);
});

test('a flood shares a mail, and a shelved alarm has none', () => {
  const flood = mailsFor(
    'p',
    crew,
    [...'abcdef'].map((id) => raised(id)),
  );
  assert.deepEqual(
    flood.map(({ message }) => message.content.subject),
    ['[p] 6 alarm events'],
  );
  assert.equal(flood[0].message.content.text.split('\n').length, 6);
  assert.deepEqual(mailsFor('p', crew, [raised('a', { shelving: 'TimedShelved' })]), []);
});

test('an alarm that comes off its shelf active and unacknowledged is mailed', () => {
  const mails = (state) => mailsFor('p', crew, [raised('a', { transition: 'Unshelved', ...state })]).length;
  const states = [
    { active: true, acked: false },
    { active: true, acked: true },
    { active: false, acked: false },
  ];
  assert.deepEqual(states.map(mails), [1, 0, 0]);
});

test('a replica whose clock is behind does not run a tick again', async (t) => {
  const hourMs = 3_600_000;
  const tick = 500_000 * hourMs;
  const ticks = [];
  let now = 0;
  t.mock.method(Date, 'now', () => now);
  for (const fresh of ['first', 'second']) {
    const runner = { trigger: async (script, { time }) => ticks.push(`${script} ${time - tick}`) };
    const timers = new TimerTriggers(bus, runner, assert.fail);
    now = tick - 10;
    // The fresh script's run shows that the tick has come. The two are claimed side by side, in either order.
    timers.configure(['hourly', fresh].map((name) => ({ name, every: hourMs })));
    now = tick + 1;
    await waitFor('the tick', () => ticks.includes(`${fresh} 0`) && ticks.includes('hourly 0'));
    timers.close();
  }
  assert.deepEqual(ticks.sort(), ['first 0', 'hourly 0', 'second 0']);
});
