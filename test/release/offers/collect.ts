import { importFrom, readJson } from '../tree.ts';
import { commandOffers } from './commands.ts';
import { exportOffers } from './exports.ts';
import { managementOffers } from './management.ts';
import type { Offer } from './record.ts';
import { schemaOffers } from './schema.ts';
import { metricOffers, probeServices, routeOffers } from './services.ts';
import { settingOffers } from './settings.ts';

/** By kind, what lists the offers of an installed checkout. CI keeps the schemas that are read here up to date. */
export function createCollectors(tree: string): Record<string, () => Promise<Offer[]>> {
  let probed: ReturnType<typeof probeServices> | undefined;
  const reports = () => (probed ??= probeServices(tree));
  return {
    commands: async () => commandOffers((await importFrom(tree, 'services/cli/main.ts')).createProgram()),
    settings: () => settingOffers(tree),
    management: async () => managementOffers(readJson(tree, 'schema/management.openapi.json')),
    'plant-keys': async () => schemaOffers('plant', readJson(tree, 'schema/plant.schema.json')),
    'chart-values': async () => schemaOffers('values', readJson(tree, 'charts/tagbridge/values.schema.json')),
    exports: () => exportOffers(tree),
    routes: async () => routeOffers(await reports()),
    metrics: async () => metricOffers(await reports()),
  };
}
