// The whole gateway on one machine, as an OPC UA subscriber sees it.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startGateway } from '../support/gateway.ts';
import { connectUa } from '../support/opcua-client.ts';
import { plantOf, startPlc } from '../support/pods.ts';
import { waitFor } from '../support/wait.ts';
import { tags, within } from './pair.ts';

test('a PLC with one connection, and two drivers', async (t) => {
  const plc = await startPlc('plc', { tags, timeout: '1s' });
  plc.proxy.limitConnections(1);
  const gateway = await startGateway({ plant: plantOf({ plc: plc.keys }, {}, 2) });
  const ua = await connectUa(gateway.opcuaUrl);
  t.after(() => ua.close().then(() => Promise.all([gateway.stop(), plc.close()])));
  const { readings } = await ua.subscribe('plc/level');
  let value = 0;

  /** Strikes the owner, and gives the time until the subscriber has a value from after that. */
  async function failOver(signal) {
    const { pid } = await waitFor('both drivers to have settled', async () => {
      const [[host], fleet] = await Promise.all([gateway.manage('ListHosts'), gateway.manage('ListFleet')]);
      const drivers = fleet.filter(({ service, status }) => service === 'driver' && status === 'Applied');
      const alive = await Promise.all(drivers.map(({ http }) => fetch(`http://${http}/health/ready`)));
      const isSettled = alive.length === 2 && (await ua.write('plc/setpoint', 1, 'uint16')) === 'Good';
      const [after] = await gateway.manage('ListHosts');
      return isSettled && after.owner === host.owner && drivers.find(({ instance }) => instance === host.owner);
    });
    const struckAt = performance.now();
    process.kill(pid, signal);
    await waitFor(
      'the driver to fall silent',
      () => plc.proxy.openConnections() === 0 || signal === 'SIGSTOP' || plc.proxy.seen.connections.at(-1) > struckAt,
    );
    plc.set('level', ++value);
    const shown = await waitFor('the new value', () => readings.find((each) => each.value === value));
    assert.equal(shown.status, 'Good');
    return shown.receivedAt - struckAt;
  }

  await t.test('after kill -9 of the owner, a subscriber has a new Good value within 1 s', async (t) => {
    within(t, 'failover', await failOver('SIGKILL'), 1000);
  });

  await t.test('a frozen owner is killed, which frees the connection', async (t) => {
    within(t, 'failover', await failOver('SIGSTOP'), 10_000);
    await gateway.up.waitForLog(/may hold the connection to plc, so it is killed/);
  });
});
