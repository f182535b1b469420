// Joins each of the packages that bin/bundled-packages.js names into one file, which a checkout loads in its place.
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build, type Plugin } from 'esbuild';
import { bundledPackages, bundleFolder, bundleName, innerPackages } from '../bin/bundled-packages.js';
import { packageRoot } from '../libs/platform/runtime/product.ts';

const folder = fileURLToPath(bundleFolder() as URL);

const prelude = `import { createRequire as __createRequire } from 'node:module';
import { fileURLToPath as __toPath } from 'node:url';
const require = __createRequire(import.meta.url);
const __urlOf = (path) => new URL(path, import.meta.url).href;
const __pathOf = (path) => __toPath(__urlOf(path));`;

/** A module that reads files beside itself, such as the OPC UA node sets, still finds them. */
const keepPlaces: Plugin = {
  name: 'keep-places',
  setup(bundler): void {
    bundler.onLoad({ filter: /\.[cm]?js$/ }, ({ path }) => {
      const [file, parent] = [path, dirname(path)].map((place) => JSON.stringify(relative(folder, place)));
      const text = readFileSync(path, 'utf8');
      let contents = text
        .replaceAll('import.meta.url', `__urlOf(${file})`)
        .replaceAll('import.meta.filename', `__pathOf(${file})`)
        .replaceAll('import.meta.dirname', `__pathOf(${parent})`);
      if (!/\b(?:const|let|var) __dirname\b/.test(text)) {
        contents = contents.replace(/\b__dirname\b/g, `__pathOf(${parent})`);
      }
      return contents === text ? undefined : { contents };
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

/** The code of the package and of its inner ones, by name. */
async function bundle(name: string): Promise<[string, string][]> {
  const files: [string, string][] = [];
  let contents = `export ${await exportsOf(name)} from '${name}';`;
  for (const [at, inner] of (innerPackages[name] ?? []).entries()) {
    contents += `export * as __inner${at} from '${inner}';`;
    const from = `import { __inner${at} } from './${bundleName(name)}';`;
    files.push([inner, `${from}\nexport const ${await exportsOf(inner)} = __inner${at};\n`]);
  }
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: packageRoot, sourcefile: 'all.mjs' },
    banner: { js: prelude },
    plugins: [keepPlaces],
    bundle: true,
    platform: 'node',
    format: 'esm',
    // As Node loads them: every module runs, whatever its package says of side effects.
    conditions: [],
    ignoreAnnotations: true,
    keepNames: true,
    write: false,
    logLevel: 'error',
  });
  return [...files, [name, nameOnlyClasses(outputFiles.map(({ text }) => text).join(''))]];
}

const bundles = (await Promise.all(bundledPackages.map(bundle))).flat();
// A gateway may be starting meanwhile, so the folder and each file in it appear whole or not at all.
const parent = dirname(folder);
const draft = join(parent, `draft-${process.pid}`);
mkdirSync(draft, { recursive: true });
for (const [name, code] of bundles) writeFileSync(join(draft, bundleName(name)), code);
if (!existsSync(folder)) renameSync(draft, folder);
else for (const file of readdirSync(draft)) renameSync(join(draft, file), join(folder, file));
for (const name of readdirSync(parent)) {
  if (name !== basename(folder)) rmSync(join(parent, name), { recursive: true, force: true });
}
