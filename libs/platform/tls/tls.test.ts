import assert from 'node:assert/strict';
import { createPrivateKey, X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import {
  cpSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { get } from 'node:https';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { after, test } from 'node:test';
import { connect } from 'node:tls';
import { z } from 'zod';
import { ensureCertificates } from '../../../services/cli/up/generate-tls.ts';
import { startNatsServer } from '../../../test/support/nats.ts';
import { startService } from '../../../test/support/service.ts';
import { waitFor } from '../../../test/support/wait.ts';
import { connectBus } from '../bus/connect.ts';
import { startGrpcServer } from '../grpc/server.ts';
import { portOf } from '../runtime/address.ts';
import { warnOfPlainText } from '../runtime/open-settings.ts';
import { expiryOf, loadTls } from './files.ts';
import { redate } from './lasting.ts';

const root = mkdtempSync(join(tmpdir(), 'tagbridge-tls-'));
after(() => rmSync(root, { recursive: true }));
const forDays = (days) => ({ notBefore: new Date(Date.now() - 864e5), notAfter: new Date(Date.now() + days * 864e5) });
const make = (name, days) => ensureCertificates(join(root, name), ['127.0.0.1', 'pods.example'], days && forDays(days));
const [first, second, expired] = await Promise.all([make('first', 100), make('second', 200), make('expired', -0.5)]);
const settingsOf = ({ cert, key, ca }) => ({ tlsCert: cert, tlsKey: key, tlsCa: ca });

async function serve(t, settings, start = async (_context) => {}) {
  const definition = { name: 'probe', summary: '', settings: z.object({}), start };
  const service = await startService(definition, { settings: { logLevel: 'silent', ...settings }, protocols: {} });
  t.after(service.stop);
  return service.context;
}

async function fetchText(context, path, tls) {
  const [response] = await once(get(`https://${context.endpoints.http}${path}`, { ...tls, agent: false }), 'response');
  return `${response.statusCode} ${await text(response)}`;
}

/** Laid out and swapped as the kubelet does it. */
function mountSecret(name, from) {
  const folder = join(root, name);
  mkdirSync(folder);
  let version = 0;
  function swap(paths) {
    for (const file of ['cert', 'key', 'ca']) cpSync(paths[file], join(folder, `..${version}`, file));
    symlinkSync(`..${version++}`, join(folder, '..data_tmp'));
    renameSync(join(folder, '..data_tmp'), join(folder, '..data'));
  }
  swap(from);
  for (const file of ['cert', 'key', 'ca']) symlinkSync(join('..data', file), join(folder, file));
  return { swap, cert: join(folder, 'cert'), key: join(folder, 'key'), ca: join(folder, 'ca') };
}

test('a generated certificate is kept, and renewed under the same CA for a new name or if it could lapse', async () => {
  const paths = await make('kept', 10);
  const short = loadTls(paths);
  const renewed = loadTls(await make('kept'));
  assert.ok(expiryOf(renewed.cert) > expiryOf(short.cert));
  assert.deepEqual(loadTls(await make('kept')), renewed);
  const renamed = loadTls(await ensureCertificates(join(root, 'kept'), ['other.example']));
  assert.ok(new X509Certificate(renamed.cert).checkHost('other.example'));
  assert.deepEqual(renamed.ca, short.ca);
  assert.equal(statSync(paths.key).mode & 0o777, 0o600);
});

test('a CA that was dated by the clock is made lasting, and clients that hold the old one still connect', async (t) => {
  const paths = await make('older');
  const key = createPrivateKey(readFileSync(join(root, 'older', 'ca.key')));
  const older = await redate(new X509Certificate(readFileSync(paths.ca)), key, forDays(7300));
  writeFileSync(paths.ca, older.toString());
  await make('older');
  assert.deepEqual(new X509Certificate(readFileSync(paths.ca)).validFromDate, new Date(0));
  const context = await serve(t, settingsOf(paths));
  assert.equal(await fetchText(context, '/health/live', { ca: older.toString() }), '200 OK');
});

test('a service that cannot have the TLS it was asked for does not start', async (t) => {
  const cut = join(root, 'cut.crt');
  writeFileSync(cut, readFileSync(first.cert).subarray(0, 300));
  for (const [settings, message] of [
    [{ httpTls: 'on' }, /needs a certificate and its key/],
    [{ tlsKey: first.key }, /needs a certificate and its key/],
    [settingsOf({ ...first, cert: join(root, 'none') }), /cannot read the TLS certificate .*none/],
    [settingsOf({ ...first, cert: cut }), /cut.crt holds a damaged certificate/],
    [settingsOf({ ...first, ca: first.key }), /holds no PEM certificate/],
    [settingsOf({ ...first, key: second.key }), /is not the key of/],
    [settingsOf(expired), /expired on/],
    [{ tlsCert: first.cert, tlsKey: first.key, grpcTls: 'mutual' }, /set TAGBRIDGE_TLS_CA/],
    [{ natsUrl: 'tls://127.0.0.1:1', natsTls: 'off' }, /natsTls is off/],
  ]) {
    await assert.rejects(serve(t, settings), message);
  }
  const { tls } = await serve(t, { grpcTls: 'on' });
  await assert.rejects(startGrpcServer({ bind: '127.0.0.1', port: 0, services: [], tls: tls.grpc }), /needs a cert/);
});

test("HTTP and gRPC follow a Secret's swap, and outlast a broken one", async (t) => {
  const secret = mountSecret('secret', first);
  const context = await serve(t, settingsOf(secret));
  const grpc = await startGrpcServer({ bind: '127.0.0.1', port: 0, services: [], tls: context.tls.grpc });
  t.after(grpc.stop);
  async function trusted(paths) {
    for (const port of [grpc.port, portOf(context.endpoints.http)]) {
      const socket = connect({ host: '127.0.0.1', port, ca: readFileSync(paths.ca) });
      await once(socket, 'secureConnect').finally(() => socket.destroy());
    }
    return true;
  }
  await trusted(first);
  await assert.rejects(trusted(second), /self-signed certificate/);
  secret.swap(second);
  await waitFor('the new certificate', () => trusted(second));

  secret.swap({ ...first, key: second.key });
  const metrics = () => fetchText(context, '/metrics', loadTls(second));
  await waitFor('the complaint', async () => (await metrics()).includes('tagbridge_tls_reload_failing 1'));
  assert.ok((await metrics()).includes(`{file="cert"} ${expiryOf(readFileSync(second.cert)) / 1000}`));
  await trusted(second);
});

test('mutual HTTP answers only probes without a certificate of its CA', async (t) => {
  const context = await serve(t, { ...settingsOf(first), httpTls: 'mutual' });
  const { ca } = loadTls(first);
  assert.match(await fetchText(context, '/api/status', loadTls(first)), /^200/);
  assert.match(await fetchText(context, '/api/status', { ca }), /^401/);
  assert.match(await fetchText(context, '/api/status', { ...loadTls(second), ca }), /^401/);
  assert.equal(await fetchText(context, '/health/ready', { ca }), '200 OK');
});

test('NATS is dialled with mutual TLS, and with the new certificates after a rotation', async (t) => {
  const [own, theirs] = [mountSecret('client', first), mountSecret('nats', first)];
  const nats = await startNatsServer([
    '--tlsverify',
    '--tlscert',
    theirs.cert,
    '--tlskey',
    theirs.key,
    '--tlscacert',
    theirs.ca,
  ]);
  t.after(nats.stop);
  const context = await serve(t, { ...settingsOf(own), natsUrl: nats.url, natsTls: 'mutual' });
  const bus = await connectBus(context);
  await bus.flush();
  await nats.kill();
  await waitFor('the loss', () => !bus.connected);
  for (const secret of [own, theirs]) secret.swap(second);
  await nats.start();
  await waitFor('the reconnect', () => bus.connected);
});

test('a NATS without TLS is refused when TLS is asked for', async (t) => {
  const nats = await startNatsServer();
  t.after(nats.stop);
  await assert.rejects(serve(t, { natsUrl: nats.url, natsTls: 'on' }, connectBus), /does not offer TLS/);
});

test('plain text is warned of beyond loopback only', () => {
  const said = [];
  const log = { warn: (line) => said.push(line) };
  for (const bind of ['127.0.0.1', '::1', '0.0.0.0']) warnOfPlainText({ settings: { bind }, log }, 'gRPC');
  assert.match(said.join('\n'), /^gRPC on 0.0.0.0 is NOT ENCRYPTED[^\n]*$/);
});
