// The site port of a centre with two control planes. The sites are real leaves with no plant behind them.
import assert from 'node:assert/strict';
import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { connect as connectTcp } from 'node:net';
import { after, before, type TestContext, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { connect, createServer } from 'node:tls';
import { z } from 'zod';
import { serveCalls } from '../../libs/data/link/call-server.ts';
import { encodePacket } from '../../libs/data/link/packet.ts';
import { everyListener } from '../../libs/data/link/relay.ts';
import { openSiteCalls } from '../../libs/data/link/site-calls.ts';
import { fromSites } from '../../libs/data/link/stores.ts';
import type { SiteCalls } from '../../libs/data/link/types.ts';
import { openLine } from '../../libs/platform/bus/line.ts';
import { listen, portOf } from '../../libs/platform/runtime/address.ts';
import { createLogger } from '../../libs/platform/runtime/log.ts';
import { createKey } from '../../libs/platform/tls/keys.ts';
import { Authority, createAuthority } from '../../services/control-plane/central/door/authority.ts';
import { OwnServer } from '../../services/control-plane/joining/own-server.ts';
import { joinProtocol, linkSubjects, readLine } from '../../services/control-plane/joining/protocol.ts';
import { readToken, writeToken } from '../../services/control-plane/joining/token.ts';
import { checkIn, enrol, signOff } from '../../services/control-plane/site/uplink/enrol.ts';
import { leafConfig } from '../../services/control-plane/site/uplink/leaf-config.ts';
import type { Enrolment } from '../../services/control-plane/site/uplink/membership.ts';
import { joiningBucket } from '../../services/control-plane/stores.ts';
import { type ControlPlaneProcess, startControlPlane } from '../support/control-plane.ts';
import { startNats } from '../support/nats.ts';
import { descendantsOf, isRunning } from '../support/processes.ts';
import { waitFor } from '../support/wait.ts';

const log = createLogger('test', 'silent');
const whoAreYou = { name: 'who', request: z.object({}), reply: z.string() };
const note = { name: 'note', body: z.object({ count: z.number() }) };

type Plane = ControlPlaneProcess & { address: string };
let nats: Awaited<ReturnType<typeof startNats>>;
let calls: SiteCalls;
const started: ControlPlaneProcess[] = [];
let first: Plane;
let second: Plane;

async function startPlane(instance: string): Promise<Plane> {
  const plane = await startControlPlane(nats.url, instance, { flags: ['--role', 'central', '--site-port', '0'] });
  started.push(plane);
  const [line] = await plane.waitForOutput(/^.*"msg":"started".*$/m);
  return { ...plane, address: JSON.parse(line).sites };
}

before(async () => {
  nats = await startNats();
  calls = openSiteCalls(nats.bus, log);
  [first, second] = await Promise.all([startPlane('first'), startPlane('second')]);
});
after(async () => {
  calls?.close();
  await Promise.all(started.map((plane) => plane.stop()));
  await nats?.stop();
});

const tokenFor = async (site: string, more = {}): Promise<string> =>
  (await first.manage('CreateSite', { site, ...more })).token;
const add = async (site: string, address?: string): Promise<Enrolment> => enrol(await tokenFor(site), { address });

/** Its leaf dials until the test ends, and it answers with `box`. */
async function run(t: TestContext, enrolment: Enrolment, box = enrolment.site) {
  const said: string[] = [];
  const config = leafConfig([enrolment], 'local');
  const server = new OwnServer({ name: box, log, config, onLine: (text) => said.push(text) });
  t.after(() => server.stop());
  const { client: address } = await waitFor('the leaf to start', () => server.endpoints);
  const line = await openLine({ address, user: enrolment.id, password: 'local', log });
  const agent = serveCalls(
    {
      send: (message) => line.publish(linkSubjects.up, message),
      listen: (receive) => line.subscribe(linkSubjects.down, receive),
    },
    log,
  );
  t.after(() => agent.close());
  agent.serve(whoAreYou, async () => box);
  const isLinked = async (): Promise<boolean> => (await line.ask(linkSubjects.probe, 2000))?.[0] === 1;
  return { server, line, agent, said, isLinked, linked: () => waitFor(`${box} to be linked`, isLinked, 90_000) };
}

const answersAs = (site: string, box: string) =>
  waitFor(`${site} to be ${box}`, async () => (await calls.call(site, whoAreYou, {})) === box, 90_000);

async function refusals(plane: Plane, reason: string): Promise<number> {
  const metrics = await (await fetch(`${plane.url}/metrics`)).text();
  return Number(
    new RegExp(`^tagbridge_site_refusals_total\\{reason="${reason}"\\} (\\d+)`, 'm').exec(metrics)?.[1] ?? 0,
  );
}

test('of many that race with one token to both control planes, one joins', async () => {
  const token = await tokenFor('race');
  const tries = [first, second, first, second, first, second].map(({ address }) => enrol(token, { address }));
  const refused = (await Promise.allSettled(tries)).flatMap((each) => (each.status === 'rejected' ? each.reason : []));
  assert.equal(refused.length, 5);
  for (const error of refused) assert.match(error.message, /has been used already/);
  assert.ok(!JSON.stringify(await nats.bus.bucket(joiningBucket).list()).includes(readToken(token).secret));
});

test('a gateway whose answer was lost gets the same membership again', async () => {
  const [token, key] = [await tokenFor('lost'), createKey()];
  const lost = await enrol(token, { key });
  const again = await enrol(token, { key, address: second.address });
  assert.deepEqual([again.id, again.password], [lost.id, lost.password]);
});

test('each kind of bad token has its own refusal, and leaves the good one good', async () => {
  const brief = await first.manage('CreateSite', { site: 'brief', validForMs: 1000 });
  const older = await tokenFor('picky');
  const { token } = await second.manage('CreateSiteToken', { site: 'picky' });
  const changed = (keys: object): string => writeToken({ ...readToken(token), ...keys });
  await assert.rejects(enrol(older), /a newer one has taken its place/);
  await assert.rejects(enrol(changed({ secret: '00'.repeat(24) })), /the token is invalid/);
  await assert.rejects(enrol(changed({ site: 'brief' })), /the token is invalid/);
  await assert.rejects(enrol(changed({ site: 'nowhere' })), /has been removed/);
  await assert.rejects(enrol(changed({ pin: '00'.repeat(32) })), /from another centre/);
  await assert.rejects(enrol(token, { address: new URL(first.url).host }), /not a centre's site port/);
  await waitFor('the token to expire', () => Date.now() > Date.parse(brief.expiresAt));
  await assert.rejects(enrol(brief.token), /expired at/);
  assert.equal((await enrol(token)).site, 'picky');
});

test("a server with a site's certificate does not pass for the centre, and is sent nothing", async (t) => {
  const { key, certificate, ca } = await add('posing');
  let received = 0;
  const server = createServer({ key, cert: certificate + ca, ALPNProtocols: [joinProtocol] }, (socket) => {
    socket.on('data', (chunk) => (received += chunk.length)).on('error', () => {});
  });
  t.after(() => server.close());
  const address = `127.0.0.1:${await listen(server, '127.0.0.1', 0)}`;
  await assert.rejects(enrol(await tokenFor('wary'), { address }), /is not the centre/);
  assert.equal(received, 0);
});

test('bad requests are refused, and a connection without a certificate of this centre gets nothing', async () => {
  const dial = (more: object) =>
    connect({ host: '127.0.0.1', port: portOf(first.address), rejectUnauthorized: false, ...more });
  const badKey = { ask: 'join', site: 'race', secret: 'x', publicKey: 'no key', address: 'a:1' };
  for (const text of [
    'not JSON\n',
    'x'.repeat(20_000),
    '{"ask":"leave","wasLinked":true}\n',
    `${JSON.stringify(badKey)}\n`,
  ]) {
    const socket = dial({ ALPNProtocols: [joinProtocol] });
    socket.write(text);
    assert.partialDeepStrictEqual(await readLine(socket), { refused: 'unsupported' });
    socket.destroy();
  }
  const { site, id, key } = await add('forged');
  const other = new Authority(await createAuthority());
  const cert = await other.forSite({ site, id, edition: 1, expiresAt: Date.now() + 86_400_000 }, key);
  for (const shown of [{}, { key, cert }]) {
    const socket = dial(shown).on('error', () => {});
    const chunks: Buffer[] = [];
    await new Promise((resolve) => socket.on('data', (chunk) => chunks.push(chunk)).on('close', resolve));
    assert.deepEqual(chunks, []);
  }
  assert.equal(await refusals(first, 'certificate'), 2);
});

test('idle strangers cannot keep a site out', async (t) => {
  const token = await tokenFor('crowded');
  const crowd = [];
  t.after(() => crowd.map((socket) => socket.destroy()));
  while (crowd.length < 1030) {
    crowd.push(
      connectTcp(portOf(first.address), '127.0.0.1')
        .on('error', () => {})
        .resume(),
    );
    await once(crowd.at(-1), 'connect');
  }
  await waitFor('the oldest to be closed', () => crowd[0].destroyed);
  assert.equal((await enrol(token)).site, 'crowded');
});

test('a site can neither hear nor pose as another', async (t) => {
  const [north, south] = [await add('north'), await add('south')];
  const [honest, nosy] = await Promise.all([run(t, north), run(t, south)]);
  await Promise.all([honest.linked(), nosy.linked()]);
  const overheard: string[] = [];
  nosy.line.subscribe('>', (payload) => void overheard.push(Buffer.from(payload).toString('latin1')));
  const recorded: Uint8Array[] = [];
  honest.line.subscribe(linkSubjects.up, (payload) => void recorded.push(payload));
  const told: string[] = [];
  t.after(calls.onNotice(note, (site) => told.push(site)));
  await nosy.linked();

  honest.line.publish('anything', Buffer.from('of the north'));
  honest.agent.tell(note, { count: 1 });
  assert.equal(await calls.call('north', whoAreYou, {}), 'north');
  assert.equal(await calls.call('south', whoAreYou, {}), 'south');
  await nosy.line.flush();
  const session = calls.presence('north').session ?? '';
  assert.ok(overheard.length > 0 && !overheard.some((text) => text.includes('north') || text.includes(session)));

  // What the north sent, byte for byte, still comes under the south's name.
  await honest.line.flush();
  for (const packet of recorded) nosy.line.publish(linkSubjects.up, packet);
  await waitFor('the copied notice', () => told.length >= 2);
  assert.deepEqual(told, ['north', 'south']);

  const west = await add('west');
  const guessing = await run(t, { ...west, id: north.id }, 'guessing');
  await waitFor('the hub to refuse', () => guessing.said.some((text) => /Authorization Violation/i.test(text)));
  assert.equal(await calls.call('north', whoAreYou, {}), 'north');
});

test('adding and removing other sites loses and repeats no message', async (t) => {
  const steady = await run(t, await add('steady', `localhost:${portOf(first.address)}`));
  await steady.linked();
  const counter = { name: 'counter', request: z.object({}), reply: z.number() };
  let [sent, isOver] = [0, false];
  t.after(() => (isOver = true));
  steady.agent.serveStream(counter, async () =>
    (async function* () {
      while (!isOver) yield await sleep(1, sent++);
    })(),
  );
  await answersAs('steady', 'steady');
  const counts = Array.fromAsync(await calls.open('steady', counter, {}), ({ item }) => item);
  for (let index = 0; index < 10; index++) {
    await add(`passing-${index}`);
    if (index % 2) await second.manage('DeleteSite', { site: `passing-${index}` });
  }
  await (await run(t, await add('last'))).linked();
  isOver = true;
  assert.deepEqual(await counts, [...Array(sent).keys()]);
});

test('a removal at one control plane cuts the site off at the other, and its name gives it no way back', async (t) => {
  const enrolment = await add('gone', second.address);
  const gone = await run(t, enrolment);
  await gone.linked();
  await first.manage('DeleteSite', { site: 'gone' });
  await waitFor('a refusal of its next dial', () => refusals(second, 'removed'));
  assert.equal(await gone.isLinked(), false);
  await assert.rejects(checkIn(enrolment), { kind: 'removed' });
  await tokenFor('gone');
  await waitFor('the new site to be known', () =>
    assert.rejects(checkIn(enrolment), { kind: 'replaced' }).then(() => true),
  );
});

test('a new site does not pass for connected because an earlier one of its name was', async () => {
  const rowOf = async () => (await first.manage('ListSites')).find(({ site }) => site === 'again');
  await tokenFor('again');
  // As from a control plane that is then killed, and so never says that the link has closed.
  const beat = encodePacket({ kind: 'beat', session: 'old' });
  nats.bus.publish(fromSites(everyListener), encodePacket({ site: 'again', connection: 'lost' }, beat));
  await waitFor('it to be heard', async () => (await rowOf()).lastSeenAt);
  await first.manage('DeleteSite', { site: 'again' });
  await waitFor('it to go', async () => (await rowOf()) === undefined);
  await tokenFor('again');
  assert.partialDeepStrictEqual(await waitFor('the new one', rowOf), { connected: false, lastSeenAt: null });
});

test('a copy is refused while the site is heard, cannot sign it off, and takes over once it has gone', async (t) => {
  const enrolment = await add('twin');
  const original = await run(t, enrolment, 'original');
  await original.linked();
  await waitFor(
    'both control planes to hear it',
    async () => (await checkIn({ ...enrolment, address: second.address })).linked,
  );
  const copy = await run(t, { ...enrolment, address: second.address }, 'copy');
  await waitFor('the copy to be refused', () => refusals(second, 'duplicate'));
  await assert.rejects(signOff(enrolment, false), { kind: 'duplicate' });
  await answersAs('twin', 'original');
  await original.server.stop();
  await copy.linked();
  await answersAs('twin', 'copy');
});

test('a new token leaves the old gateway linked until the new one joins', async (t) => {
  const enrolment = await add('swap');
  const old = await run(t, enrolment, 'old');
  const { token } = await first.manage('CreateSiteToken', { site: 'swap' });
  await answersAs('swap', 'old');
  await run(t, await enrol(token, { address: second.address }), 'new');
  await answersAs('swap', 'new');
  assert.equal(await old.isLinked(), false);
  await assert.rejects(checkIn(enrolment), { kind: 'replaced' });
});

test('a certificate that expired long ago links no more but is renewed, and is void two renewals later', async (t) => {
  const token = await tokenFor('dormant');
  const enrolment = await enrol(token);
  const authority = new Authority((await nats.bus.bucket(joiningBucket).get('authority')).value);
  const expired = async ({ site, id, key }: Enrolment, edition: number) =>
    authority.forSite({ site, id, edition, expiresAt: Date.now() - 200 * 86_400_000 }, key);
  const stale = { ...enrolment, certificate: await expired(enrolment, 1) };
  await run(t, stale);
  await waitFor('it to be refused', () => refusals(first, 'expired'));

  await checkIn(stale);
  const { key, certificate } = await checkIn(stale);
  assert.notEqual(key, stale.key);
  assert.ok(new X509Certificate(certificate).validToDate.getTime() > Date.now());
  const renewed = { ...enrolment, key, certificate };
  assert.equal((await checkIn(renewed)).certificate, undefined);
  await (await run(t, renewed)).linked();

  await checkIn({ ...renewed, certificate: await expired(renewed, 2) });
  await assert.rejects(checkIn(stale), /from a backup/);
  await assert.rejects(enrol(token, { key: enrolment.key }), /used already/);
});

test('a hub that dies is started again, and none outlives a control plane that is killed', async (t) => {
  const site = await run(t, await add('hardy', second.address));
  await site.linked();
  const hubOf = () => descendantsOf(second.child.pid).find(({ command }) => command.includes('nats-server'));
  const { pid } = hubOf();
  process.kill(pid, 'SIGKILL');
  await waitFor('another hub', () => hubOf().pid !== pid);
  await site.linked();
  await answersAs('hardy', 'hardy');

  const children = descendantsOf(second.child.pid);
  await second.stop('SIGKILL');
  await waitFor('its children to end', () => !children.some((child) => isRunning(child.pid)));
});
