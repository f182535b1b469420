import { openBus } from '../../libs/platform/bus/connect.ts';
import { createLogger } from '../../libs/platform/runtime/log.ts';
import { layout } from '../../services/cli/services.ts';
import { startNatsServer } from './nats.ts';
import { freePorts } from './ports.ts';
import { waitFor } from './wait.ts';

/**
 * Three real nats-servers in one cluster, with a connected bus and three copies of every store. `via` gives the port
 * through which one node dials another's route port, and `optionsOf` a node's options of `startNatsServer`.
 */
export async function startNatsCluster({
  via = async (_from, _to, port) => port,
  args = [],
  optionsOf = (_at) => ({}),
} = {}) {
  const ports = await freePorts(6);
  const monitors = ports.splice(3);
  const routes = ports.map((port) => `nats://127.0.0.1:${port}`);
  async function routesFrom(from) {
    const dialled = await Promise.all(ports.map((port, to) => (to === from ? port : via(from, to, port))));
    return dialled.map((port) => `nats://127.0.0.1:${port}`).join();
  }
  const servers = await Promise.all(
    routes.map(async (route, at) =>
      startNatsServer(
        [
          '--name',
          `n${at}`,
          '--cluster_name',
          'plant',
          '--cluster',
          route,
          '--routes',
          await routesFrom(at),
          '-m',
          `${monitors[at]}`,
          ...args,
        ],
        optionsOf(at),
      ),
    ),
  );
  const url = servers.map((server) => server.url).join();
  const bus = await openBus({ url, replicas: 3, log: createLogger('test', 'silent') });
  await waitFor('the cluster to elect its leader', () => bus.provision(layout).then(() => true), 90_000);
  /** Resolves when every node holds a current copy of every store, so that any one may fail. */
  function whole() {
    const healthy = (port) => fetch(`http://127.0.0.1:${port}/healthz`).then(({ ok }) => ok);
    return waitFor(
      'every node to catch up',
      async () => (await Promise.all(monitors.map(healthy))).every(Boolean),
      90_000,
    );
  }
  /** What the chart's liveness probe asks. */
  const isLive = (at) =>
    fetch(`http://127.0.0.1:${monitors[at]}/healthz?js-enabled-only=true`).then(
      ({ ok }) => ok,
      () => false,
    );
  async function stop() {
    await bus.close();
    await Promise.all(servers.map((server) => server.stop()));
  }
  return { url, bus, servers, replicas: 3, whole, isLive, stop };
}
