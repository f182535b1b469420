// Bundles the console's browser code into dist/console, with the licences of the packages that go into it.
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { build } from 'esbuild';
import { packageRoot } from '../libs/platform/runtime/product.ts';
import { assetFolder } from '../services/console/assets.ts';
import { packageOf, replaceFiles } from './bundling.ts';

const source = 'services/console/browser';
const entries = { script: `${source}/main.tsx`, style: `${source}/styles/index.css`, icon: `${source}/icon.svg` };

const { metafile, outputFiles } = await build({
  absWorkingDir: packageRoot,
  entryPoints: Object.values(entries),
  outdir: join(assetFolder, 'assets'),
  entryNames: '[name]-[hash]',
  loader: { '.svg': 'copy' },
  format: 'esm',
  target: 'es2023',
  bundle: true,
  splitting: true,
  minify: true,
  metafile: true,
  write: false,
});

function noticeOf(folder: string): string {
  const { name, version } = JSON.parse(readFileSync(join(packageRoot, folder, 'package.json'), 'utf8'));
  const file = readdirSync(join(packageRoot, folder)).find((each) => /^licen[cs]e/i.test(each));
  if (file === undefined) throw new Error(`${name} has no licence file to ship with the console`);
  return `${name} ${version}\n\n${readFileSync(join(packageRoot, folder, file), 'utf8').trim()}\n`;
}

function pathOf(entry: string): string {
  const [output] = Object.entries(metafile.outputs).find(([, { inputs }]) => entry in inputs) ?? [];
  if (output === undefined) throw new Error(`nothing was made of ${entry}`);
  return `assets/${basename(output)}`;
}

const folders = Object.keys(metafile.inputs).flatMap((path) => packageOf(path) ?? []);
const notices = [...new Set(folders)]
  .sort()
  .map(noticeOf)
  .join(`\n${'-'.repeat(80)}\n\n`);
const noticesPath = `assets/licences-${createHash('sha256').update(notices).digest('hex').slice(0, 8)}.txt`;

const page = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Tagbridge</title>
<link rel="icon" href="${pathOf(entries.icon)}">
<link rel="license" href="${noticesPath}">
<link rel="stylesheet" href="${pathOf(entries.style)}">
<script type="module" src="${pathOf(entries.script)}"></script>
<body><noscript>The console needs JavaScript.</noscript></body>
</html>
`;

const assets = outputFiles.map(({ path, contents }) => [`assets/${basename(path)}`, contents] as const);
replaceFiles(
  assetFolder,
  new Map<string, string | Uint8Array>([...assets, [noticesPath, notices], ['index.html', page]]),
);
