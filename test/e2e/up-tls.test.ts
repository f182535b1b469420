import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { after, before, test } from 'node:test';
import { Client, credentials, status } from '../../libs/platform/grpc/index.ts';
import { listen } from '../../libs/platform/runtime/address.ts';
import { runCli } from '../support/cli.ts';
import { type Gateway, startGateway } from '../support/gateway.ts';
import { plantText } from '../support/plant-text.ts';
import { descendantsOf } from '../support/processes.ts';

const mebibyte = 2 ** 20;
// A device that hangs up will do: its status comes from its driver over the internal gRPC service.
const device = createServer((socket) => socket.destroy());
let gateway: Gateway;
const file = (name) => join(gateway.dataDir, 'tls', name);
const pem = (name) => readFileSync(file(name));

before(async () => {
  const port = await listen(device, '127.0.0.1', 0);
  const plant = plantText(
    `press: { host: 127.0.0.1, port: ${port}, tags: { speed: { address: "holding:0", type: uint16 } } }`,
  );
  gateway = await startGateway({
    plant,
    args: ['--mutual-tls'],
    env: { TAGBRIDGE_GRPC_MAX_MESSAGE_BYTES: `${mebibyte}` },
  });
});
after(async () => {
  await gateway?.stop();
  device.close();
});

/** The status of a health check. */
function check(security, request = Buffer.alloc(0)) {
  const client = new Client(gateway.grpcAddress, security, {
    'grpc.ssl_target_name_override': 'localhost',
    'grpc.enable_http_proxy': 0,
  });
  const same = (bytes) => bytes;
  return new Promise((resolve) =>
    client.makeUnaryRequest('/grpc.health.v1.Health/Check', same, same, request, (error) =>
      resolve(error?.code ?? status.OK),
    ),
  ).finally(() => client.close());
}

test('gRPC takes only clients with a certificate, and no message past the limit', async () => {
  const mutual = credentials.createSsl(pem('ca.crt'), pem('tls.key'), pem('tls.crt'));
  assert.equal(await check(mutual), status.OK);
  assert.equal(await check(mutual, Buffer.alloc(mebibyte + 1)), status.RESOURCE_EXHAUSTED);
  assert.equal(await check(credentials.createSsl(pem('ca.crt'))), status.UNAVAILABLE);
  assert.equal(await check(credentials.createInsecure()), status.UNAVAILABLE);
});

test('the control plane reaches a driver, and the CLI the control plane', async () => {
  const [row] = await gateway.manage('ReadTags', { paths: ['press/speed'], maxAgeMs: 0 });
  assert.equal(row.status, 'BadCommunicationError');
  assert.doesNotMatch(row.reason, /driver pod/);
  assert.equal((await gateway.cli(['hosts'])).code, 0);

  const remote = (...flags) =>
    runCli(['hosts', '--url', gateway.url, ...flags], { env: { TAGBRIDGE_API_KEY: gateway.apiKey } });
  assert.match((await remote()).stderr, /self-signed certificate/);
  assert.match((await remote('--tls-ca', file('ca.crt'))).stderr, /client certificate/);
  assert.equal(
    (await remote('--tls-ca', file('ca.crt'), '--tls-cert', file('tls.crt'), '--tls-key', file('tls.key'))).code,
    0,
  );
});

test("a child has its own role's NATS password and no other", () => {
  const config = readFileSync(join(gateway.dataDir, 'nats.conf'), 'utf8');
  const users = [...config.matchAll(/"user": "(.+)",\s+"password": "(.+)"/g)];
  const held = descendantsOf(gateway.up.child.pid).flatMap(({ pid, command }) => {
    const service = /serve (\S+)/.exec(command)?.[1];
    if (!service) return [];
    const environment = readFileSync(`/proc/${pid}/environ`, 'utf8');
    return `${service}: ${users.filter(([, , password]) => environment.includes(password)).map(([, user]) => user)}`;
  });
  assert.deepEqual([...new Set(held)].sort(), ['control-plane: control-plane', 'driver: driver', 'facade: facade']);
});
