import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';

const sourceRoot = join(import.meta.dirname, '..', '..', '..');

/** The folder of package.json. Compiled code lies one level deeper, under dist/. */
export const packageRoot: string = existsSync(join(sourceRoot, 'package.json')) ? sourceRoot : join(sourceRoot, '..');

export const version: string = JSON.parse(readFileSync(join(packageRoot, 'package.json'), 'utf8')).version;

/** Node's flags for a worker thread or a test file, which inherit neither the compile cache nor the bundles. */
export const fastLoadingFlags: readonly string[] = [
  `--import=${pathToFileURL(join(packageRoot, 'bin', 'fast-loading.js'))}`,
];

/** The `tagbridge` command, for starting it as a child process. */
export const commandPath: string = join(packageRoot, 'bin', 'tagbridge.js');
