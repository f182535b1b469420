import { existsSync, readFileSync } from 'node:fs';
import module from 'node:module';
import { fileURLToPath } from 'node:url';
import zlib from 'node:zlib';

/** Packages of many files that most processes load. Three quarters of their loading time is Node finding the files. */
export const bundledPackages = ['@grpc/grpc-js', 'commander', 'nats', 'node-opcua', 'pino', 'prom-client', 'zod'];

/** Packages that lie inside one of those, by its name. They must come from its bundle, or they would be there twice. */
export const innerPackages = { 'node-opcua': ['node-opcua-types'] };

const names = new Set([...bundledPackages, ...Object.values(innerPackages).flat()]);
const root = new URL('..', import.meta.url).href;

export const isCheckout = existsSync(new URL('services', root));
export const bundleFolder = new URL('dist/packages/', root);
export const bundleName = (name) => `${name.replace('/', '-')}.mjs`;

/** Of all that decides the bundles' bytes, so that no bundle outlives a change of packages. Only a checkout has it. */
export function checksumOfInputs() {
  const inputs = ['package-lock.json', 'bin/bundled-packages.js', 'tools/bundle-packages.ts'];
  return zlib.crc32(Buffer.concat(inputs.map((file) => readFileSync(new URL(file, root))))).toString(16);
}

/** Makes Tagbridge's own modules, and its tests, import the bundles of tools/bundle-packages.ts. */
export function useBundledPackages() {
  const stamp = new URL('inputs.crc', bundleFolder);
  if (!existsSync(stamp) || (isCheckout && readFileSync(stamp, 'utf8') !== checksumOfInputs())) {
    const remedy = isCheckout ? `run "npm run build" in ${fileURLToPath(root)}` : 'install Tagbridge again';
    throw new Error(`the bundles in dist/packages are missing or out of date: ${remedy}`);
  }
  const isOwn = (url) => url.startsWith(root) && !url.includes('/node_modules/', root.length - 1);
  module.registerHooks({
    resolve(specifier, context, next) {
      const parent = context.parentURL ?? '';
      // The reflection service joins our gRPC server, and would bring a second gRPC along.
      if (names.has(specifier) && (isOwn(parent) || parent.includes('/node_modules/@grpc/reflection/'))) {
        return { url: new URL(bundleName(specifier), bundleFolder).href, format: 'module', shortCircuit: true };
      }
      if (names.has(specifier.replace(/\/package\.json$/, '')) && isOwn(parent)) {
        return { url: new URL(specifier, bundleFolder).href, format: 'json', shortCircuit: true };
      }
      // Node would look for the file, its real path and its package.json, for every import of it.
      if (specifier.startsWith('.') && specifier.endsWith('.ts') && isOwn(parent)) {
        return { url: new URL(specifier, parent).href, format: 'module-typescript', shortCircuit: true };
      }
      return next(specifier, context);
    },
  });
}
