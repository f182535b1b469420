import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { after, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import { startNatsServer } from '../../../test/support/nats.ts';
import { waitFor } from '../../../test/support/wait.ts';
import { openBus } from '../../platform/bus/connect.ts';
import { createLogger } from '../../platform/runtime/log.ts';
import { ManagementError } from '../management/error.ts';
import { serveCalls } from './call-server.ts';
import { decodePacket, encodePacket } from './packet.ts';
import { relaySite } from './relay.ts';
import { openSiteCalls } from './site-calls.ts';

const log = createLogger('test', 'silent');
const echo = { name: 'echo', request: z.string(), reply: z.string() };
const nats = await startNatsServer();
const bus = await openBus({ url: nats.url, log });
const calls = openSiteCalls(bus, log);
let sites = 0;

after(async () => {
  calls.close();
  await bus.close();
  await nats.stop();
});

/** One direction of a link. `pass` decides what becomes of each message. */
function direction() {
  const listeners = new Set();
  const deliver = (message) => {
    for (const listener of listeners) listener(message);
  };
  const way = {
    deliver,
    pass: deliver,
    send: (message) => void setImmediate(way.pass, message),
    listen: (listener) => listeners.add(listener) && (() => listeners.delete(listener)),
    hold() {
      const held = [];
      way.pass = (message) => held.push(message);
      const release = () => {
        way.pass = deliver;
        held.forEach(deliver);
      };
      return { held, release };
    },
  };
  return way;
}

async function connect(t) {
  const [site, up, down, ran] = [`site-${++sites}`, direction(), direction(), []];
  const start = () => {
    const server = serveCalls({ send: up.send, listen: down.listen }, log);
    server.serve(echo, async (text) => ran.push(text) && text);
    t.after(() => server.close());
    return server;
  };
  const relay = () => relaySite(bus, site, { send: down.send, listen: up.listen });
  const [server, cut] = [start(), relay()];
  await waitFor('the site', () => calls.presence(site).connected);
  return { site, up, down, ran, server, start, relay, cut };
}

test('carries messages far larger than a packet, and refusals with their code', async (t) => {
  const { site, server } = await connect(t);
  const large = randomBytes(600_000).toString('base64');
  assert.deepEqual(await Promise.all([calls.call(site, echo, large), calls.call(site, echo, 'é')]), [large, 'é']);
  const refuse = { ...echo, name: 'refuse' };
  server.serve(refuse, () => Promise.reject(new ManagementError('STALE', 'no')));
  await assert.rejects(calls.call(site, refuse, ''), { code: 'STALE', message: 'no' });
  await assert.rejects(calls.call(site, { ...echo, name: 'newer' }, ''), { code: 'UNSUPPORTED' });
  await assert.rejects(calls.call(site, echo, 7), { code: 'BAD_REQUEST' });
  await assert.rejects(calls.call(site, { ...echo, reply: z.number() }, ''), { code: 'TIMEOUT', message: /no sense/ });
  await assert.rejects(calls.call('nowhere', echo, ''), { code: 'SITE_OFFLINE' });
});

test('does not run a call that was held up, nor one that comes twice or for an earlier session', async (t) => {
  const { site, down, ran, server, start } = await connect(t);
  const slow = down.hold();
  const late = calls.call(site, echo, 'late', { beginWithinMs: 50 });
  await waitFor('the call', () => slow.held.some((message) => decodePacket(message).header.kind === 'part'));
  await sleep(60);
  slow.release();
  await assert.rejects(late, { code: 'NOT_RUN' });

  const seen = [];
  down.pass = (message) => seen.push(message) && [message, message].forEach(down.deliver);
  await calls.call(site, echo, 'once');
  down.pass = down.deliver;
  seen.forEach(down.deliver);
  const { session } = calls.presence(site);
  server.close();
  start();
  await waitFor('the new session', () => calls.presence(site).session !== session);
  seen.forEach(down.deliver);
  await calls.call(site, echo, 'after');
  assert.deepEqual(ran, ['once', 'after']);
});

/** The sender's clock seems this far ahead. After the returned function, it seems to have stood still as long. */
function runAhead(way, ms) {
  way.pass = (message) => {
    const { header, body } = decodePacket(message);
    way.deliver(encodePacket({ ...header, mine: header.mine && header.mine + ms }, body));
  };
  return () => (way.pass = way.deliver);
}

test('does not run a call that waited while the clock of the site stood still, and runs the next', async (t) => {
  const { site, up, ran } = await connect(t);
  const { session } = calls.presence(site);
  const pause = runAhead(up, 600_000);
  await calls.call(site, echo, 'before');
  pause();
  await assert.rejects(calls.call(site, echo, 'held'), { code: 'TIMEOUT' });
  await waitFor('a new session', () => calls.presence(site).session !== session);
  await calls.call(site, echo, 'after');
  assert.deepEqual(ran, ['before', 'after']);
});

test('takes nothing for fresh that waited while the clock of the centre stood still', async (t) => {
  const { site, down } = await connect(t);
  runAhead(down, 600_000);
  await assert.rejects(calls.call(site, echo, ''), { code: 'TIMEOUT' });
});

test('gives up at the timeout, and at once when the connection closes', async (t) => {
  const { site, up, cut } = await connect(t);
  up.hold();
  await assert.rejects(calls.call(site, echo, '', { timeoutMs: 30 }), { code: 'TIMEOUT', message: /within 0.03 s/ });
  const waiting = calls.call(site, echo, '');
  cut();
  await assert.rejects(waiting, { code: 'TIMEOUT', message: /broke/ });
  await assert.rejects(calls.call(site, echo, ''), { code: 'SITE_OFFLINE' });
});

test('the end of an old connection does not take the site offline', async (t) => {
  const { site, cut, server } = await connect(t);
  const [up, down] = [direction(), direction()];
  const again = serveCalls({ send: up.send, listen: down.listen }, log);
  t.after(() => again.close());
  again.serve(echo, async () => 'new');
  const { session } = calls.presence(site);
  server.close();
  relaySite(bus, site, { send: down.send, listen: up.listen });
  await waitFor('the new connection', () => calls.presence(site).session !== session);
  cut();
  await bus.flush();
  assert.equal(await calls.call(site, echo, ''), 'new');
});

test('a stream goes as fast as it is read, tells its age, and ends at the site when the reader leaves', async (t) => {
  const { site, server, up } = await connect(t);
  const noise = { ...echo, name: 'noise' };
  let [made, ended] = [0, false];
  server.serveStream(noise, async () =>
    (async function* () {
      try {
        for (;;) yield `${made++} ${randomBytes(3000).toString('hex')}`;
      } finally {
        ended = true;
      }
    })(),
  );
  const items = await calls.open(site, noise, '');
  await waitFor('the window to fill', () => made > 10);
  await calls.call(site, echo, '');
  const readFrom = performance.now();
  assert.ok(made < 50, `${made} items were made unread`);
  let read = 0;
  for await (const { item, sentAt } of items) {
    assert.equal(Number.parseInt(item, 10), read);
    if (read < 10) assert.ok(sentAt < readFrom);
    if (++read === 200) break;
  }
  await waitFor('the site to stop', () => ended);

  let parts = 0;
  up.pass = (message) => (decodePacket(message).header.kind === 'part' && ++parts === 4) || up.deliver(message);
  const got = [];
  await assert.rejects(async () => {
    for await (const { item } of await calls.open(site, noise, '')) got.push(item);
  }, /broke/);
  assert.equal(got.length, 2);
});

test('a site cannot answer for another, and what is no packet is ignored', async (t) => {
  const [asked, other] = [await connect(t), await connect(t)];
  const { held, release } = asked.up.hold();
  const answer = calls.call(asked.site, echo, 'mine');
  const reply = await waitFor('the reply', () => held.map(decodePacket).find(({ header }) => header.kind === 'part'));
  other.up.deliver(encodePacket({ ...reply.header, kind: 'cancel', site: asked.site }));
  for (const junk of [Buffer.alloc(0), Buffer.from('nonsense'), encodePacket({ kind: 7 })]) other.up.deliver(junk);
  await bus.flush();
  release();
  assert.equal(await answer, 'mine');
});

test('a flood of notices is dropped at the relay, and the answers of that site still pass', async (t) => {
  const { site, server } = await connect(t);
  const notice = { name: 'flood', body: z.number() };
  let heard = 0;
  t.after(calls.onNotice(notice, () => heard++));
  const begunAt = performance.now();
  for (let count = 0; count < 500; count++) server.tell(notice, count);
  assert.equal(await calls.call(site, echo, 'still here'), 'still here');
  assert.ok(heard > 0 && heard <= 25 * (2 + (performance.now() - begunAt) / 1000), `${heard} were heard`);
});

test('a notice reaches the centre under the name of its site, and tells its age', async (t) => {
  const begunAt = performance.now();
  const { site, server, up } = await connect(t);
  const notice = { name: 'count', body: z.number() };
  const heard = [];
  t.after(calls.onNotice(notice, (...told) => heard.push(told)));
  for (const body of ['no number', 2]) server.tell(notice, body);
  await waitFor('the notice', () => heard.length > 0);
  assert.deepEqual(heard[0].slice(0, 2), [site, 2]);

  const { release } = up.hold();
  server.tell(notice, 3);
  // The age is known to within the quickest packet's delay, which was less than all of this test so far.
  await sleep(performance.now() - begunAt + 5);
  const releasedAt = performance.now();
  release();
  const [, , sentAt] = await waitFor('the held notice', () => heard[1]);
  assert.ok(sentAt < releasedAt);
});
