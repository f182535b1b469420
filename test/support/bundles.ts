// Shows which code an installed Tagbridge runs, wherever it is installed.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { bundledPackages, bundleName } from '../../bin/bundled-packages.js';
import { packageRoot } from '../../libs/platform/runtime/product.ts';

/** A value of NODE_OPTIONS that has every thread note each module that it loads. The launcher's Node 20 has no hooks. */
export function traceLoads(file: string): string {
  const code = `
    import { openSync, writeSync } from 'node:fs';
    import module from 'node:module';
    import { isMainThread } from 'node:worker_threads';
    const trace = openSync(${JSON.stringify(file)}, 'a');
    module.registerHooks?.({
      load(url, context, next) {
        if (url.startsWith('file:')) writeSync(trace, (isMainThread ? 'main ' : 'worker ') + url + '\\n');
        return next(url, context);
      },
    });`;
  return `--import=data:text/javascript,${encodeURIComponent(code)}`;
}

/** `trace` is that of a demo which ran from the folder `root`. */
export function assertRanBundles(trace: string, root: string): void {
  const loads = trace.split('\n');
  const bundle = (name) => `file://${root}/dist/packages/${bundleName(name)}`;
  for (const name of bundledPackages) assert.ok(loads.includes(`main ${bundle(name)}`), `no bundle of ${name} loaded`);
  assert.ok(loads.includes(`worker ${bundle('zod')}`), 'no worker thread loaded a bundle');
  assert.match(trace, /\/node_modules\/modbus-serial\//, 'the trace misses packages that are not bundled');
  const plain = new RegExp(`/node_modules/(${bundledPackages.join('|')})[/-]`);
  assert.deepEqual(
    loads.filter((load) => plain.test(load)),
    [],
  );
}

/** An expression for `node --print`: the SHA-256 of every file in dist/packages, by its path. */
export function digestsOf(root: string): string {
  return `Object.fromEntries(fs
    .readdirSync(${JSON.stringify(`${root}/dist/packages`)}, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => path.join(entry.parentPath, entry.name))
    .map((file) => [file.slice(${root.length}), require('node:crypto').hash('sha256', fs.readFileSync(file))]))`;
}

export function readDigests(root: string = packageRoot): Record<string, string> {
  const script = `JSON.stringify(${digestsOf(root)})`;
  const digests = JSON.parse(execFileSync(process.execPath, ['--print', script], { encoding: 'utf8' }));
  assert.ok('/dist/packages/node-opcua.mjs' in digests);
  return digests;
}
