// Writes what the Helm chart knows of the services: their default values, and their NATS accounts and permissions.

import { globSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { natsPermissions } from '../libs/platform/bus/permissions.ts';
import { packageRoot } from '../libs/platform/runtime/product.ts';
import { roles } from '../services/cli/services.ts';
import { runCommand } from './run-command.ts';

const chart = join(packageRoot, 'charts', 'tagbridge');
const values = join(chart, 'values.yaml');
const own = globSync(join(packageRoot, 'services', '*', 'chart-values.yaml')).sort();
const block = own.map((path) => readFileSync(path, 'utf8').replace(/^(?=.)/gm, '  ')).join('');
writeFileSync(
  values,
  readFileSync(values, 'utf8').replace(/(?<=^services:\n)(?: .*\n)+/m, () => block),
);

const file = join(chart, 'files', 'nats-permissions.json');
writeFileSync(file, `${JSON.stringify(natsPermissions(roles), null, 2)}\n`);
runCommand('biome', ['format', '--write', '--no-errors-on-unmatched', file]);
