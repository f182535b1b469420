import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { packageRoot } from '../../libs/platform/runtime/product.ts';

/** What `npm run build` makes of `browser/`. A checkout reads it from here too. */
export const assetFolder: string = join(packageRoot, 'dist', 'console');

export async function loadAssets(): Promise<ReadonlyMap<string, Buffer>> {
  try {
    const names = ['index.html', ...(await readdir(join(assetFolder, 'assets'))).map((name) => `assets/${name}`)];
    return new Map(
      await Promise.all(names.map(async (name) => [name, await readFile(join(assetFolder, name))] as const)),
    );
  } catch (cause) {
    throw new Error(`the console is not in ${assetFolder}: run "npm run build"`, { cause });
  }
}
