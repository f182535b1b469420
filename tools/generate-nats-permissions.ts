// Writes the NATS accounts and each role's permissions for the Helm chart, which adds the users' passwords.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { natsPermissions } from '../libs/platform/bus/permissions.ts';
import { packageRoot } from '../libs/platform/runtime/product.ts';
import { runCommand } from './run-command.ts';

const folder = join(packageRoot, 'charts', 'tagbridge', 'files');
const file = join(folder, 'nats-permissions.json');
mkdirSync(folder, { recursive: true });
writeFileSync(file, `${JSON.stringify(natsPermissions(), null, 2)}\n`);
runCommand('biome', ['format', '--write', '--no-errors-on-unmatched', file]);
