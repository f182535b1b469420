import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { createManagementClient } from '../../libs/data/management/client.ts';
import { sessionsBucket } from '../../services/control-plane/stores.ts';
import { smallPlant, startControlPlane } from '../support/control-plane.ts';
import { startNats } from '../support/nats.ts';
import { waitFor } from '../support/wait.ts';

const nats = await startNats();
const [first, second] = await Promise.all([
  startControlPlane(nats.url, 'first'),
  startControlPlane(nats.url, 'second'),
]);
after(async () => {
  await Promise.all([first.stop(), second.stop()]);
  await nats.stop();
});
await first.manage('ApplyPlant', { text: smallPlant('riverside', { enabled: false }), wait: true });

const password = 'the password of the tests';

function post(url: string, body: object, headers = {}) {
  return fetch(url, {
    method: 'POST',
    body: JSON.stringify(body),
    headers: { 'content-type': 'application/json', ...headers },
  });
}

async function logIn(credentials: object, plane = first) {
  const response = await post(`${plane.url}/session`, credentials);
  const { csrfToken, error } = await response.json();
  assert.equal(response.status, 200, error);
  const setCookie = response.headers.get('set-cookie');
  const headers = { cookie: setCookie.split(';')[0], 'x-csrf-token': csrfToken };
  const send = (to, command = 'WhoAmI', payload = {}, other = {}) =>
    post(`${to.url}/management`, { command, payload }, { ...headers, ...other });
  return { setCookie, headers, send, status: async (to) => (await send(to)).status };
}

async function newUser(name: string, roles = ['Viewer']) {
  await first.manage('CreateUser', { name, password, roles });
  for (const { url } of [first, second]) {
    await waitFor('the user to be known', () =>
      createManagementClient({ url, username: name, password }).send('WhoAmI'),
    );
  }
  return logIn({ name, password });
}

const linkOf = ({ path }) => ({ link: path.split('link=')[1] });

test('the page has a strict policy, and needs nothing inline or from elsewhere', async () => {
  const page = await fetch(`${first.url}/`);
  const html = await page.text();
  assert.equal(page.status, 200, html);
  const policy = page.headers.get('content-security-policy');
  assert.match(policy, /^default-src 'none'.*frame-ancestors 'none'.*require-trusted-types-for 'script'/);
  assert.doesNotMatch(policy, /unsafe|\*|data:|https?:/);
  assert.doesNotMatch(html, /<style|style=|<script(?![^>]*src=)|\/\//);
  const files = [...html.matchAll(/(?:src|href)="([^"]+)"/g)].map(([, name]) => name);
  assert.ok(files.length >= 3);
  for (const name of files) {
    const { status, headers } = await fetch(`${first.url}/${name}`);
    assert.deepEqual([status, headers.get('x-content-type-options')], [200, 'nosniff'], name);
  }
  const notices = await fetch(`${first.url}/${files.find((name) => name.includes('licences'))}`);
  assert.match(await notices.text(), /@codemirror\/view.*preact.*Permission is hereby granted/s);
  assert.equal((await fetch(`${first.url}/assets/no-such-file.js`)).status, 404);
});

test('the cookie is closed to scripts and other sites, and NATS does not hold it', async () => {
  const { setCookie, headers } = await newUser('anna');
  assert.match(setCookie, /^tagbridge_session=[\w-]{43}; Path=\/; Max-Age=\d+; HttpOnly; SameSite=Strict$/);
  const proxied = await post(`${first.url}/session`, { name: 'anna', password }, { origin: 'https://gateway.example' });
  assert.match(proxied.headers.get('set-cookie'), /; Secure$/);
  const stored = JSON.stringify(await nats.bus.bucket(sessionsBucket).list());
  assert.ok(stored.includes('anna') && !stored.includes(headers.cookie.split('=')[1]));

  const wrong = await post(`${first.url}/session`, { name: 'anna', password: 'another' });
  assert.deepEqual([wrong.status, wrong.headers.get('set-cookie')], [401, null]);
  assert.equal((await post(`${first.url}/session`, { name: 'anna' })).status, 400);
});

test('a cookie alone does nothing', async () => {
  const [ben, other] = [await newUser('ben'), await logIn({ name: 'anna', password })];
  assert.equal(await ben.status(first), 200);
  for (const change of [
    { 'x-csrf-token': '' },
    { 'x-csrf-token': other.headers['x-csrf-token'] },
    { 'content-type': 'text/plain' },
    { 'sec-fetch-site': 'same-site' },
  ]) {
    assert.equal((await ben.send(first, 'WhoAmI', {}, change)).status, 403, JSON.stringify(change));
    assert.equal((await post(`${first.url}/session/end`, {}, { ...ben.headers, ...change })).status, 403);
  }
  const fromForm = await post(`${first.url}/session`, { name: 'ben', password }, { 'content-type': 'text/plain' });
  assert.equal(fromForm.status, 403);
  assert.equal((await ben.send(first, 'ListUsers')).status, 403);
});

test('a session follows its user, and ends for good on every control plane', async () => {
  const ends = {
    logout: (_name, { headers }) => post(`${first.url}/session/end`, {}, headers),
    password: (name) => first.manage('SetPassword', { name, password }),
    deleted: (name) => first.manage('DeleteUser', { name }),
    disabled: async (name) => {
      await first.manage('UpdateUser', { name, enabled: false });
      await first.manage('UpdateUser', { name, enabled: true });
    },
  };
  for (const [name, end] of Object.entries(ends)) {
    const session = await newUser(name);
    const stream = await session.send(second, 'WatchTags', { paths: ['press/level'] });
    await end(name, session);
    assert.match(await stream.text(), /UNAUTHENTICATED/, name);
    await waitFor(`${name} to be out`, async () => (await session.status(first)) === 401);
    assert.equal(await session.status(second), 401);
  }
  const carl = await newUser('carl');
  await first.manage('UpdateUser', { name: 'carl', roles: ['Admin'] });
  await waitFor('the new role', async () => (await carl.send(second, 'ListUsers')).ok);
});

test('a request that a browser repeats is run once', async () => {
  const emil = await newUser('emil');
  const once = { 'idempotency-key': 'a' };
  const answers = await Promise.all([first, second].map((plane) => emil.send(plane, 'WhoAmI', {}, once)));
  assert.deepEqual(answers.map(({ status }) => status).sort(), [200, 504]);
  assert.equal((await emil.send(second, 'WhoAmI', {}, { 'idempotency-key': 'b' })).status, 200);
});

test("a link works once, with its key's rights, and ends with the key", async () => {
  const { secret } = await first.manage('CreateApiKey', { name: 'wall', roles: ['Viewer'] });
  const key = createManagementClient({ url: second.url, apiKey: secret });
  const link = linkOf(await waitFor('the key to be known', () => key.send('CreateLoginLink')));
  const asCookie = await fetch(`${first.url}/session`, { headers: { cookie: `tagbridge_session=${link.link}` } });
  assert.deepEqual(await asCookie.json(), { csrfToken: null });
  const tries = await Promise.allSettled([logIn(link, first), logIn(link, second)]);
  assert.deepEqual(tries.map(({ status }) => status).sort(), ['fulfilled', 'rejected']);
  const session = tries.find(({ value }) => value).value;
  assert.deepEqual((await (await session.send(second)).json()).roles, ['Viewer']);
  assert.equal((await session.send(first, 'CreateLoginLink')).status, 400);

  const unused = linkOf(await key.send('CreateLoginLink'));
  await first.manage('DisableApiKey', { name: 'wall' });
  await first.manage('EnableApiKey', { name: 'wall' });
  assert.equal(await session.status(first), 401);
  await assert.rejects(logIn(unused), /used or too old/);
  assert.match((await first.cli(['console'])).stdout, /^http:\S+\/#\/login\?link=[\w-]{43}\n$/);
});

test('a session outlives its control plane, and not its time', async (t) => {
  const session = await newUser('dora');
  await first.stop('SIGKILL');
  assert.equal((await (await session.send(second)).json()).name, 'dora');

  const brief = await startControlPlane(nats.url, 'brief', { flags: ['--session-hours', '0.0003'] });
  t.after(() => brief.stop());
  assert.equal(await session.status(brief), 200);
  const short = await logIn({ name: 'dora', password }, brief);
  await waitFor('the session to expire', async () => (await short.status(second)) === 401);
});
