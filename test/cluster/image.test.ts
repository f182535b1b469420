// The image, through testcontainers and podman's Docker API.
import assert from 'node:assert/strict';
import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, before, describe, it } from 'node:test';
import { loadAll } from 'js-yaml';
import { GenericContainer, Wait } from 'testcontainers';
import { parsePlant } from '../../libs/plant/loader/load.ts';
import { packageRoot } from '../../libs/platform/runtime/product.ts';
import lock from '../../package-lock.json' with { type: 'json' };
import { protocols } from '../../services/cli/protocols.ts';
import { demoParts } from '../../services/simulator/demo/index.ts';
import { assertRanBundles, digestsOf, readDigests, traceLoads } from '../support/bundles.ts';
import { connectUa } from '../support/opcua-client.ts';
import { freePorts } from '../support/ports.ts';
import { spawnProgram } from '../support/program.ts';
import { waitFor } from '../support/wait.ts';
import { images, referenceOf } from './support/images.ts';
import { ownerLabels, podmanEnv, removeContainersAtExit } from './support/podman.ts';

/** testcontainers has no switch for this. */
class ReadOnlyContainer extends GenericContainer {
  constructor(image: string) {
    super(image);
    this.hostConfig.ReadonlyRootfs = true;
  }
}

describe('the image', { timeout: 15 * 60_000 }, () => {
  const folder = mkdtempSync(join(tmpdir(), 'tagbridge-podman-'));
  let service: ReturnType<typeof spawnProgram>;
  let container: Awaited<ReturnType<GenericContainer['start']>>;
  let opcuaPort: number;

  async function evaluate(expression: string) {
    const { exitCode, stdout, output } = await container.exec(['node', '--print', `JSON.stringify(${expression})`]);
    assert.equal(exitCode, 0, output);
    return JSON.parse(stdout);
  }

  before(async () => {
    removeContainersAtExit();
    const socket = join(folder, 'podman.sock');
    service = spawnProgram('podman', ['system', 'service', '--time=0', `unix://${socket}`], { env: podmanEnv });
    await waitFor("podman's socket", () => existsSync(socket));
    // The home folder is ours, so that testcontainers finds no other engine's settings or logins.
    const env = { DOCKER_HOST: `unix://${socket}`, HOME: folder, DOCKER_CONFIG: folder };
    Object.assign(process.env, env, {
      TESTCONTAINERS_RYUK_DISABLED: 'true',
      TESTCONTAINERS_HOST_OVERRIDE: '127.0.0.1',
    });
    [opcuaPort] = await freePorts(1);
    container = await new ReadOnlyContainer(referenceOf(images.product))
      .withLabels(ownerLabels)
      .withNetworkMode('host')
      .withDroppedCapabilities('ALL')
      .withTmpFs({ '/tmp': 'rw,mode=1777' })
      .withEnvironment({ NODE_OPTIONS: traceLoads('/tmp/loads.txt') })
      .withCommand(['up', `--opcua-port=${opcuaPort}`, '--http-port=0'])
      .withWaitStrategy(Wait.forLogMessage('tagbridge ready'))
      .withStartupTimeout(240_000)
      .start();
  });

  after(async () => {
    await container?.stop();
    await service?.stop();
    rmSync(folder, { recursive: true, force: true });
  });

  it('serves the demo plant, with a read-only root and no capabilities', async () => {
    const ua = await connectUa(`opc.tcp://127.0.0.1:${opcuaPort}`);
    await waitFor('a Good write', async () => (await ua.write('press/job', 'IMAGE', 'string')) === 'Good');
    const { status, value } = await ua.read('press/job');
    await ua.close();
    assert.deepEqual([status, value], ['Good', 'IMAGE']);
    assert.match(await evaluate(`fs.readFileSync('/proc/mounts', 'utf8')`), /^\S+ \/ \S+ ro,/m);
  });

  it("runs the checkout's bundles, byte for byte, and none of the packages in them", async () => {
    assertRanBundles(await evaluate(`fs.readFileSync('/tmp/loads.txt', 'utf8')`), '/app');
    assert.deepEqual(await evaluate(digestsOf('/app')), readDigests());
  });

  it('runs as a user that is not root', async () => {
    assert.deepEqual(await evaluate('[process.getuid(), process.getgid()]'), [65532, 65532]);
  });

  it('holds no sources, development packages or second Node', async () => {
    const expected = ['LICENSE', 'bin', 'dist', 'node_modules', 'package-lock.json', 'package.json', 'proto', 'schema'];
    assert.deepEqual(await evaluate(`fs.readdirSync('/app').sort()`), expected);
    const unwanted = Object.keys(lock.packages).filter(
      (path) => lock.packages[path].dev || path.includes('/node-linux-'),
    );
    assert.ok(unwanted.includes('node_modules/typescript') && unwanted.includes('node_modules/node-opcua'));
    assert.deepEqual(await evaluate(`${JSON.stringify(unwanted)}.filter((path) => fs.existsSync('/app/' + path))`), []);
  });

  it("serves each demo group from the simulators' pod, at the pod's address", async () => {
    const demo = (file: string) => loadAll(readFileSync(join(packageRoot, 'k8s', 'demo', file), 'utf8'))[0];
    const [{ command }] = demo('simulators.yaml').spec.template.spec.containers;
    const plant = demo('values.yaml').plant.replace(/(?<=host: |:\/\/)simulators/g, '127.0.0.2');
    // The ports are fixed, so it gets a loopback of its own.
    const pod = await new GenericContainer(referenceOf(images.product))
      .withLabels(ownerLabels)
      .withNetworkMode('none')
      .withEntrypoint(command.slice(0, 1))
      .withCommand(command.slice(1))
      .withEnvironment({ POD_IP: '127.0.0.2', PLANT: plant })
      .withWaitStrategy(Wait.forLogMessage('simulators ready'))
      .withStartupTimeout(240_000)
      .start();
    try {
      await pod.exec(['node', '--eval', `fs.writeFileSync('plant.yaml', process.env.PLANT)`]);
      const { devices } = parsePlant(plant, { protocols }).plant;
      const simulated = devices.filter(({ endpoint }) => endpoint.includes('127.0.0.2'));
      const byGroup = new Map(simulated.map(({ group, name }) => [group, name]));
      assert.equal(byGroup.size, demoParts.length);
      for (const name of byGroup.values()) {
        const { exitCode, output } = await pod.exec([
          'tagbridge',
          'device',
          'probe',
          '--plant=plant.yaml',
          `--device=${name}`,
          '--timeout=30s',
        ]);
        assert.equal(exitCode, 0, `${name}: ${output}`);
      }
    } finally {
      await pod.stop();
    }
  });

  it('can load the serial port binding, though no install script ran', async () => {
    assert.equal(await evaluate(`typeof require('/app/node_modules/serialport').SerialPort.binding.open`), 'function');
  });
});
