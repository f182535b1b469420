// Joins each of the packages that bin/bundled-packages.js names into one file of dist/packages. Beside those lies a
// folder for every package that went into them, with its package.json, its licence and the files that it reads.
import { globSync, readFileSync } from 'node:fs';
import { join, posix, relative, resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build, type Plugin } from 'esbuild';
import { bundledPackages, bundleFolder, bundleName, checksumOfInputs, innerPackages } from '../bin/bundled-packages.js';
import { packageRoot } from '../libs/platform/runtime/product.ts';
import { packageOf, replaceFiles } from './bundling.ts';

const alsoShipped: Readonly<Record<string, readonly string[]>> = {
  // Tagbridge uses the standard node set alone. Its precompiled form lies beside the XML.
  'node-opcua-nodesets': ['nodesets/Opc.Ua.NodeSet2.*'],
  // These two have no licence file, and state their terms here.
  'assert-plus': ['README.md'],
  precond: ['README.md', 'index.js'],
};

const lock = JSON.parse(readFileSync(join(packageRoot, 'package-lock.json'), 'utf8'));
const files = new Map<string, string | Uint8Array>();

/** Where a file of a package lies in dist/packages. */
const placeOf = (path: string): string => path.replaceAll('node_modules/', '');

const prelude = `import { createRequire as __createRequire } from 'node:module';
import { fileURLToPath as __toPath } from 'node:url';
const require = __createRequire(import.meta.url);
const __urlOf = (path) => new URL(path, import.meta.url).href;
const __pathOf = (path) => __toPath(__urlOf(path));`;

/** A module that reads files beside itself, such as the OPC UA node set, finds them in dist/packages. */
const movePlaces: Plugin = {
  name: 'move-places',
  setup(bundler): void {
    bundler.onLoad({ filter: /\.[cm]?js$/ }, ({ path }) => {
      const place = placeOf(relative(packageRoot, path).replaceAll(sep, '/'));
      const [file, parent] = [place, posix.dirname(place)].map((each) => JSON.stringify(each));
      let contents = readFileSync(path, 'utf8')
        .replaceAll('import.meta.url', `__urlOf(${file})`)
        .replaceAll('import.meta.filename', `__pathOf(${file})`)
        .replaceAll('import.meta.dirname', `__pathOf(${parent})`);
      if (!/\b(?:const|let|var) __dirname\b/.test(contents)) {
        contents = contents.replace(/\b__dirname\b/g, `__pathOf(${parent})`);
      }
      // As it loads, this one would search other folders for the node sets that are left out, and might throw.
      if (place.endsWith('/nodeset_nodejs.js')) contents = contents.replace('!fs.existsSync(file)', 'false');
      return { contents };
    });
  },
};

/** Code relies on the names of classes, but naming every closure as it is made would slow the hot paths. */
function nameOnlyClasses(code: string): string {
  const helper = 'var __name = (target, value) => ';
  if (!code.includes(helper)) throw new Error("esbuild's helper for keepNames has changed");
  return code
    .replace(helper, 'var __name = (target) => target, __nameClass = (target, value) => ')
    .replaceAll('__name(this, ', '__nameClass(this, ');
}

async function exportsOf(name: string): Promise<string> {
  const keys = Object.keys(await import(name)).filter((key) => key !== 'module.exports' && key !== '__esModule');
  return `{ ${keys.join()} }`;
}

async function addBundle(name: string): Promise<void> {
  let contents = `export ${await exportsOf(name)} from '${name}';`;
  for (const [at, inner] of (innerPackages[name] ?? []).entries()) {
    contents += `export * as __inner${at} from '${inner}';`;
    const from = `import { __inner${at} } from './${bundleName(name)}';`;
    files.set(bundleName(inner), `${from}\nexport const ${await exportsOf(inner)} = __inner${at};\n`);
  }
  const { metafile, outputFiles } = await build({
    // The bundle's comments name its files, from here and by no link's target.
    absWorkingDir: packageRoot,
    preserveSymlinks: true,
    stdin: { contents, resolveDir: packageRoot, sourcefile: 'all.mjs' },
    banner: { js: prelude },
    plugins: [movePlaces],
    bundle: true,
    platform: 'node',
    format: 'esm',
    // As Node loads them: every module runs, whatever its package says of side effects.
    conditions: [],
    ignoreAnnotations: true,
    keepNames: true,
    metafile: true,
    write: false,
    logLevel: 'error',
  });
  files.set(bundleName(name), nameOnlyClasses(outputFiles.map(({ text }) => text).join('')));
  for (const folder of new Set(Object.keys(metafile.inputs).flatMap((path) => packageOf(path) ?? [])))
    addFilesOf(folder);
}

function addFilesOf(folder: string): void {
  const cwd = join(packageRoot, folder);
  const { name, version } = JSON.parse(readFileSync(join(cwd, 'package.json'), 'utf8'));
  if (version !== lock.packages[folder]?.version) throw new Error(`${folder} differs from the lock: run "npm ci"`);
  const patterns = ['package.json', '{LICEN,Licen,licen,NOTICE}*', ...(alsoShipped[name] ?? [])];
  for (const file of globSync(patterns, { cwd }))
    files.set(`${placeOf(folder)}/${file}`, readFileSync(join(cwd, file)));
}

await Promise.all(bundledPackages.map(addBundle));
// The stamp comes last, since it says that the rest is there.
replaceFiles(resolve(fileURLToPath(bundleFolder)), files.set('inputs.crc', checksumOfInputs()));
