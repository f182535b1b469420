import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { Duplex } from 'node:stream';
import { type TestContext, test } from 'node:test';
import { listen } from '../../../../libs/platform/runtime/address.ts';
import { createLogger } from '../../../../libs/platform/runtime/log.ts';
import { linkSubjects } from '../../joining/protocol.ts';
import { Links } from './links.ts';

/** The link of the site `mill`, to a hub that sends back what it gets. The test moves the clock. */
async function openLink(t: TestContext) {
  const server = createServer((leaf) => leaf.on('error', () => {}).pipe(leaf));
  const leafAddress = `127.0.0.1:${await listen(server, '127.0.0.1', 0)}`;
  let now = 0;
  t.mock.method(performance, 'now', () => now);
  t.mock.timers.enable({ apis: ['setInterval', 'setTimeout'] });
  const claims: string[] = [];
  const bus = {
    subscribe: () => () => {},
    onConnectionChange: () => () => {},
    publish: (subject, payload) => subject.endsWith('held') && claims.push(String(payload).split(' ')[1]),
  };
  const receivers = new Map();
  const line = { closed: new Promise(() => {}), publish() {}, close() {}, subscribe: receivers.set.bind(receivers) };
  const hub = { enter: async () => ({ line, leafAddress }) };
  const links = new Links(bus, hub, { presence: () => ({ connected: false }) }, createLogger('test', 'silent'));
  t.after(() => {
    links.close();
    server.close();
  });
  const socket = new Duplex({ read() {}, write: (_chunk, _, done) => done(void socket.emit('echo')) });
  await links.open({ socket, tcp: {}, admit() {} }, { site: 'mill' }, {});
  return {
    links,
    claims,
    socket,
    sendMessage: () => receivers.get(linkSubjects.up)(new Uint8Array()),
    pass(ms: number): void {
      now += ms;
      t.mock.timers.tick(ms);
    },
  };
}

test("a leaf's own pings do not keep a silent site's place", async (t) => {
  const { links, socket, sendMessage, pass } = await openLink(t);
  pass(7000);
  socket.push('PING\r\n');
  await once(socket, 'echo');
  assert.equal(links.isHeard('mill'), false);
  sendMessage();
  assert.equal(links.isHeard('mill'), true);
});

test('a control plane does not claim a site that it no longer hears', async (t) => {
  const { claims, sendMessage, pass } = await openLink(t);
  pass(9000);
  sendMessage();
  pass(1000);
  assert.deepEqual(claims, ['mill', 'mill']);
  pass(10_000);
  assert.equal(claims.length, 2);
});

test('a site that floods the centre is not read until it has waited for that', async (t) => {
  const { socket, sendMessage, pass } = await openLink(t);
  for (let count = 0; count < 6 * 1024; count++) sendMessage();
  for (let count = 0; count < 4; count++) socket.push(Buffer.alloc(65_536));
  await new Promise(setImmediate);
  pass(900);
  await new Promise(setImmediate);
  assert.equal(socket.readableLength, 3 * 65_536);
  pass(200);
  await once(socket, 'echo');
});
