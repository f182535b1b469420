// A centre with two control planes behind one address, as the chart installs it.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { pipeline } from 'node:stream';
import { test } from 'node:test';
import { resolvePlant } from '../../libs/plant/loader/load.ts';
import { portOf } from '../../libs/platform/runtime/address.ts';
import { protocols } from '../../services/cli/protocols.ts';
import { startModbusSimulator } from '../../services/driver-modbus/simulator/index.ts';
import { joinSite, untilConnected } from '../support/centre.ts';
import { startControlPlane } from '../support/control-plane.ts';
import { startFaultProxy } from '../support/fault-proxy.ts';
import { startNats } from '../support/nats.ts';
import { waitFor } from '../support/wait.ts';

const until = (what, check) => waitFor(what, check, 120_000);

function plantOf(port) {
  const press = { host: '127.0.0.1', port, scan: '100ms', tags: { level: { address: 'holding:0', type: 'uint16' } } };
  return { plant: 'north', groups: { line: { protocol: 'modbus', devices: { press } } } };
}

async function startPlane(t, nats, instance) {
  const plane = await startControlPlane(nats.url, instance, { flags: ['--role', 'central', '--site-port', '0'] });
  t.after(() => plane.stop());
  const [line] = await plane.waitForOutput(/^.*"msg":"started".*$/m);
  return { ...plane, sitePort: portOf(JSON.parse(line).sites) };
}

test('the standby takes over the link and a deployment when the leader is killed, and the site publishes once', async (t) => {
  const nats = await startNats();
  t.after(() => nats.stop());
  const leader = await startPlane(t, nats, 'first');
  const standby = await startPlane(t, nats, 'second');
  let chosen = leader;
  const balancer = createServer((near) => pipeline(near, connect(chosen.sitePort, '127.0.0.1'), near, () => {}));
  await once(balancer.listen(0, '127.0.0.1'), 'listening');
  const { devices } = resolvePlant(plantOf(1), protocols);
  const press = await startModbusSimulator({ host: '127.0.0.1', port: 0, devices });
  const gate = await startFaultProxy(press.port);
  t.after(() => Promise.all([balancer.close(), gate.close(), press.close()]));
  const north = await joinSite(standby, 'north', {
    plant: plantOf(press.port),
    address: `127.0.0.1:${balancer.address().port}`,
    env: { TAGBRIDGE_VERIFY_TIMEOUT_MS: '600000' },
  });
  t.after(() => north.stop());
  await until('the press', async () => (await north.manage('ListHosts'))[0].state === 'Running');
  await until('the baseline', async () => (await standby.manage('GetSiteDrift', { site: 'north' })).baseline === 1);

  // The site's rollout waits for the press, which has moved behind a shut gate.
  gate.setMode('reset');
  await standby.manage('DeploySites', { sites: { north: { text: JSON.stringify(plantOf(gate.port)) } } });
  await until('the site to wait for its press', async () => (await north.manage('GetRollout')).state === 'Verifying');
  chosen = standby;
  await leader.stop('SIGKILL');
  gate.setMode('pass');

  await until('the deployment to end', async () => (await standby.manage('GetDeploymentStatus')).counts.Deployed === 1);
  await untilConnected(standby, 'north');
  assert.equal((await north.manage('ListGenerations')).length, 2);
  assert.equal((await standby.manage('GetSiteDrift', { site: 'north' })).drift, false);
});
