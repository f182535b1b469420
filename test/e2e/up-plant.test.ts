import assert from 'node:assert/strict';
import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, before, describe, test } from 'node:test';
import { resolvePlant } from '../../libs/plant/loader/load.ts';
import { listen } from '../../libs/platform/runtime/address.ts';
import { protocols } from '../../services/cli/protocols.ts';
import { runCli, spawnCli } from '../support/cli.ts';
import { type Gateway, startGateway } from '../support/gateway.ts';
import { connectUa } from '../support/opcua-client.ts';
import { descendantsOf, isRunning } from '../support/processes.ts';
import { waitFor } from '../support/wait.ts';

const folder = mkdtempSync(join(tmpdir(), 'tagbridge-up-'));
const freePorts = ['--opcua-port', '0', '--http-port', '0'];
after(() => rmSync(folder, { recursive: true }));

function plantOf(port, replicasByGroup) {
  const tags = { level: { address: 'holding:0', type: 'uint16' } };
  const groups = Object.entries(replicasByGroup).map(([group, replicas]) => [
    group,
    { protocol: 'modbus', replicas, devices: { [`${group}-tank`]: { host: '127.0.0.1', port, scan: '100ms', tags } } },
  ]);
  return { plant: 'test', opcua: { profiles: ['None'], anonymous: 'read' }, groups: Object.fromEntries(groups) };
}

describe('refusals', () => {
  test('a bad plant is reported before anything is started or stored', async () => {
    const [file, data] = [join(folder, 'bad.yaml'), join(folder, 'untouched')];
    writeFileSync(file, 'plant: p\ngroups:\n  a: { protocol: modbus, replicas: 0 }\n');
    const { code, stderr } = await runCli(['up', file, '--data', data, ...freePorts]);
    assert.equal(code, 1);
    assert.match(stderr, /bad\.yaml:3: groups\.a\.replicas/);
    assert.equal(existsSync(data), false);
  });

  test('a taken port is explained in one line', async (t) => {
    const squatter = createServer();
    const port = await listen(squatter, '127.0.0.1', 0);
    t.after(() => squatter.close());
    for (const flag of ['--opcua-port', '--http-port']) {
      const { code, stderr } = await runCli(['up', '--data', join(folder, 'ports'), ...freePorts, flag, `${port}`]);
      assert.equal(code, 1);
      assert.match(stderr, new RegExp(`^tagbridge: port ${port} on 127.0.0.1 is already in use: .*${flag}.*\n$`));
    }
  });

  test('a child that cannot start ends up, with the cause', async () => {
    const env = { TAGBRIDGE_APPLICATION_URI: 'urn:tagbridge:line1' };
    const { code, stderr } = await runCli(['up', '--data', join(folder, 'child'), ...freePorts], { env });
    assert.equal(code, 1);
    assert.match(stderr, /^tagbridge: facade cannot start: .*TAGBRIDGE_APPLICATION_URI/m);
  });

  test('a stop in mid-start leaves nothing behind', async () => {
    const up = spawnCli(['up', '--data', join(folder, 'early'), ...freePorts]);
    const children = await waitFor('the facade to be started', () => {
      const found = descendantsOf(up.child.pid);
      return found.some(({ command }) => command.includes('serve facade')) && found;
    });
    assert.equal((await up.stop()).code, 0);
    assert.deepEqual(
      children.filter(({ pid }) => isRunning(pid)),
      [],
    );
  });
});

// These tests follow one data folder through its life, in order.
describe('a running plant', () => {
  const dataDir = join(folder, 'data');
  let simulator: { port: number };
  let gateway: Gateway;

  before(async () => {
    const { devices } = resolvePlant(plantOf(502, { a: 1 }), protocols);
    simulator = await (await protocols.get('modbus').loadSimulator())({ host: '127.0.0.1', port: 0, devices });
    // On an address of its own, so that another test's gateway cannot take port 50051 while the driver is down.
    gateway = await startGateway({ dataDir, plant: plantOf(simulator.port, { a: 1 }), args: ['--bind', '127.0.0.2'] });
  });
  after(async () => {
    await gateway?.stop();
    await simulator?.close();
  });

  const liveFleet = async () => (await gateway.manage('ListFleet')).filter(({ stale }) => !stale);
  const drivers = async () => (await liveFleet()).filter(({ service }) => service === 'driver');
  const generation = () => Number(/generation (\d+)/.exec(gateway.up.output.stdout)[1]);
  const apply = (groups) =>
    gateway.manage('ApplyPlant', { text: JSON.stringify(plantOf(simulator.port, groups)), wait: true });

  async function untilServed(level) {
    simulator.set('a-tank', 'level', level);
    await waitFor(`level ${level} over OPC UA`, async () => {
      const ua = await connectUa(gateway.opcuaUrl);
      return (await ua.read('a-tank/level').finally(ua.close)).value === level;
    });
  }

  test('killed services come back on the same ports', async () => {
    const addresses = (fleet) => fleet.map(({ instance, http, grpc, opcua }) => [instance, http, grpc, opcua]).sort();
    const old = await liveFleet();
    assert.equal(old.length, 3);
    for (const { pid } of old) process.kill(pid, 'SIGKILL');
    const renewed = await waitFor('three new processes', async () => {
      const fleet = (await liveFleet()).filter(({ pid, status }) => status === 'Applied' && isRunning(pid));
      return fleet.length === 3 && fleet;
    });
    assert.deepEqual(addresses(renewed), addresses(old));
    await gateway.up.waitForLog(/facade ended \(SIGKILL\); starting it again/);
    await untilServed(1);
  });

  test('a killed NATS comes back, and data flows again', async () => {
    const nats = descendantsOf(gateway.up.child.pid).find(({ command }) => command.includes('nats-server'));
    process.kill(nats.pid, 'SIGKILL');
    await gateway.up.waitForLog(/nats is running again/);
    await untilServed(2);
    // Each process reconnects in its own time, and until then the fleet shows its last report.
    await waitFor(
      'the plant to be healthy',
      async () => (await gateway.manage('GetHealthSummary')).status === 'Healthy',
    );
    assert.equal((await liveFleet()).length, 3);
  });

  test('driver processes follow the groups and their replicas', async () => {
    const [first] = await drivers();
    await apply({ a: 2, b: 1 });
    const grown = await waitFor('three drivers', async () => (await drivers()).length === 3 && drivers());
    assert.deepEqual(grown.map(({ instance }) => instance).sort(), ['driver-a-1', 'driver-a-2', 'driver-b-1']);

    await apply({ a: 1 });
    await waitFor('two drivers to end', () => grown.filter(({ pid }) => isRunning(pid)).length === 1);
    assert.deepEqual(
      (await drivers()).map(({ pid }) => pid),
      [first.pid],
    );
    await gateway.up.waitForLog(/driver-b-1: stopped/);
    await untilServed(3);
  });

  test('the same file is not published again, so what was applied since stays', async () => {
    await apply({ a: 2 });
    await gateway.stop();
    gateway = await startGateway({ dataDir, plant: plantOf(simulator.port, { a: 1 }) });
    assert.equal(generation(), 4);
    assert.equal((await drivers()).length, 2);
  });

  test('a changed file is published, and a device that is down does not hold the start up', async () => {
    await gateway.stop();
    const silent = createServer((socket) => socket.on('error', () => {}).resume()).unref();
    gateway = await startGateway({ dataDir, plant: plantOf(await listen(silent, '127.0.0.1', 0), { a: 1 }) });
    silent.close();
    assert.equal(generation(), 5);
    assert.deepEqual(
      (await gateway.manage('ListHosts')).map(({ state }) => state),
      ['Faulted'],
    );
  });

  test('without a file the stored plant runs, and no demo', async () => {
    await gateway.stop();
    gateway = await startGateway({ dataDir });
    assert.equal(generation(), 5);
    assert.ok(!descendantsOf(gateway.up.child.pid).some(({ command }) => command.includes('simulator')));
  });
});
