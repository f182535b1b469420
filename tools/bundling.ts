// What the bundles of the console and of the packages have in common.
import { mkdirSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

/** The folder of the package that a file belongs to, if any. */
export function packageOf(path: string): string | undefined {
  return /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path)?.[0];
}

/** Leaves just `files` in the folder. A gateway may be starting meanwhile, so each appears whole, in the order given. */
export function replaceFiles(folder: string, files: ReadonlyMap<string, string | Uint8Array>): void {
  const draft = `${folder}.${process.pid}.draft`;
  for (const [path, contents] of files) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(draft, contents);
    renameSync(draft, join(folder, path));
  }
  const wanted = new Set([...files.keys()].map((path) => join(folder, path)));
  for (const entry of readdirSync(folder, { recursive: true, withFileTypes: true })) {
    const path = join(entry.parentPath, entry.name);
    if (entry.isFile() && !wanted.has(path)) rmSync(path, { force: true });
  }
}
