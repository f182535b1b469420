// Preloaded into the processes of a gateway. As a service exits, it writes down its routes and its metrics.
// From outside, nothing lists the routes, and /metrics shows no label of a metric that has no sample yet.
import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { isMainThread } from 'node:worker_threads';
import { importByEnding, importFrom } from '../tree.ts';

const [, launcher, command, service] = process.argv;

if (isMainThread && command === 'serve') {
  const tree = dirname(dirname(launcher));
  await importFrom(tree, 'bin/fast-loading.js');

  const routes = [];
  const { prototype } = (await importByEnding(tree, 'runtime/http.ts')).HttpRoutes;
  const { add } = prototype;
  prototype.add = function (method, path, handler) {
    routes.push({ method, path });
    return add.call(this, method, path, handler);
  };

  const { services } = await importFrom(tree, 'services/cli/services.ts');
  const definition = await services.get(service)();
  services.set(service, async () => ({
    ...definition,
    start(context) {
      process.on('exit', () => {
        const metrics = context.metrics
          .getMetricsAsArray()
          .map(({ name, type, labelNames }) => ({ name, type, labelNames }));
        const file = join(process.env.PROBE_FOLDER, `${process.pid}.json`);
        writeFileSync(file, JSON.stringify({ service, routes, metrics }));
      });
      return definition.start(context);
    },
  }));
}
