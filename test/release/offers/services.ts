// The routes and metrics of the services, from a gateway that runs them all.
import { mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { plantAt } from '../plant.ts';
import { readJson, startUp } from '../tree.ts';
import type { Offer } from './record.ts';

/** What service-probe.ts saw in each process. */
export async function probeServices(tree: string) {
  const scratch = mkdtempSync(join(tmpdir(), 'tagbridge-offers-'));
  const reports = join(scratch, 'reports');
  try {
    mkdirSync(reports);
    writeFileSync(join(scratch, 'plant.json'), JSON.stringify(plantAt({ level: 1 })));
    const env = { NODE_OPTIONS: `--import=${import.meta.resolve('./service-probe.ts')}`, PROBE_FOLDER: reports };
    // Some metrics exist only with TLS.
    const gateway = await startUp(tree, scratch, ['plant.json', '--tls'], env);
    await gateway.stop();
    return readdirSync(reports).map((file) => readJson(reports, file));
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

export function routeOffers(reports): Offer[] {
  return reports.flatMap(({ service, routes }) => routes.map(({ method, path }) => [`${service} ${path}`, method]));
}

export function metricOffers(reports): Offer[] {
  return reports.flatMap(({ service, metrics }) =>
    metrics.map(({ name, type, labelNames }) => [
      `${service} ${name}`,
      type,
      ...labelNames.map((label) => `label ${label}`),
    ]),
  );
}
