// Writes what the Helm chart knows of the services: their default values, and their NATS accounts and permissions.

import { globSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { natsPermissions } from '../libs/platform/bus/permissions.ts';
import { packageRoot } from '../libs/platform/runtime/product.ts';
import { roles } from '../services/cli/services.ts';
import { runCommand } from './run-command.ts';
import { writeGenerated } from './write-generated.ts';

const values = 'charts/tagbridge/values.yaml';
const own = globSync(join(packageRoot, 'services', '*', 'chart-values.yaml')).sort();
const block = own.map((path) => readFileSync(path, 'utf8').replace(/^(?=.)/gm, '  ')).join('');
const before = readFileSync(join(packageRoot, values), 'utf8');
writeGenerated(
  values,
  before.replace(/(?<=^services:\n)(?: .*\n)+/m, () => block),
);

const file = 'charts/tagbridge/files/nats-permissions.json';
writeGenerated(file, natsPermissions(roles));
runCommand('biome', ['format', '--write', '--no-errors-on-unmatched', file]);
