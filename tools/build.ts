// Compiles libs/ and services/ into dist/, because Node strips no types under node_modules, and makes the bundles.
import { cpSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { packageRoot } from '../libs/platform/runtime/product.ts';
import { runCommand } from './run-command.ts';

const dist = join(packageRoot, 'dist');
const compiled = ['libs', 'services'];
// The rest of dist/ stays, since a checkout's gateway may be starting from it.
for (const folder of compiled) rmSync(join(dist, folder), { recursive: true, force: true });
runCommand('tsc', ['--project', 'tsconfig.build.json']);

// Files that the code reads at run time go along with it.
const isAsset = (path: string): boolean => !/\.(ts|md)$|[\\/]fixtures$|console[\\/]browser$/.test(path);
for (const folder of compiled) {
  cpSync(join(packageRoot, folder), join(dist, folder), { recursive: true, filter: isAsset });
}

await import('./bundle-packages.ts');
await import('./build-console.ts');
