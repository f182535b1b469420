import assert from 'node:assert/strict';
import { execFileSync, spawnSync } from 'node:child_process';
import {
  appendFileSync,
  cpSync,
  existsSync,
  globSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { bundledPackages, bundleFolder, bundleName, innerPackages } from '../bin/bundled-packages.js';
import { fastLoadingFlags, packageRoot } from '../libs/platform/runtime/product.ts';
import { replaceFiles } from './bundling.ts';

const folder = fileURLToPath(bundleFolder);

function scratch(t) {
  const path = mkdtempSync(join(tmpdir(), 'tagbridge-bundles-'));
  t.after(() => rmSync(path, { recursive: true }));
  return path;
}

const evaluate = (code) =>
  execFileSync(process.execPath, [...fastLoadingFlags, '--input-type=module', '--eval', code], {
    cwd: packageRoot,
    encoding: 'utf8',
  }).trim();

// A part loaded past the bundle would be a second copy, whose classes fail `instanceof`.
test('no module reaches into a package that is bundled', () => {
  const names = bundledPackages.join('|');
  const inner = Object.values(innerPackages).flat().join('|');
  const imported = `(?:from |import\\()'(?!(?:${inner})')(?:${names})[/-]`;
  const past = new RegExp(`^(?!import type).*(?:${imported}|require\\('(?:${names})['/-])`, 'm');
  assert.match("import { x } from 'node-opcua-variant';", past);
  const files = globSync('{libs,services}/**/*.ts', { cwd: packageRoot }).filter((file) => !file.endsWith('.test.ts'));
  assert.deepEqual(
    files.filter((file) => past.test(readFileSync(join(packageRoot, file), 'utf8'))),
    [],
  );
});

test('the test runner gives a test file the bundles', (t) => {
  const file = join(scratch(t), 'probe.test.js');
  const source = new URL('../libs/platform/grpc/index.ts', import.meta.url);
  const code = `
    const assert = require('node:assert');
    import('${source}').then(async ({ Server }) => {
      assert.equal(Server, (await import('${new URL(bundleName('@grpc/grpc-js'), bundleFolder)}')).Server);
    });`;
  writeFileSync(file, code);
  const env = { ...process.env, NODE_TEST_CONTEXT: undefined };
  const { status, stdout } = spawnSync(process.execPath, [join(import.meta.dirname, 'run-tests.ts'), file], {
    env,
    encoding: 'utf8',
  });
  assert.equal(status, 0, stdout);
  assert.match(stdout, /pass 1/);
});

test('health and reflection load no second gRPC', () => {
  const loaded = evaluate(`
    import { createRequire } from 'node:module';
    const require = createRequire(import.meta.url);
    require('@grpc/reflection');
    require('grpc-health-check');
    console.log(Object.keys(require.cache).join());`);
  assert.match(loaded, /node_modules.@grpc.reflection/);
  assert.doesNotMatch(loaded, /node_modules.@grpc.grpc-js/);
});

test('node-opcua finds the standard node set, and its precompiled form, beside the bundle', () => {
  const file = evaluate(`console.log((await import('node-opcua')).nodesets.standard)`);
  assert.ok(file.startsWith(folder) && existsSync(file), file);
  assert.ok(existsSync(file.replace(/xml$/, 'ndjson.gz')));
});

test("a bundled package's package.json is the one that ships", () => {
  const loaded = evaluate(`
    import { createRequire } from 'node:module';
    const require = createRequire(import.meta.url);
    console.log(require('node-opcua/package.json').name, Object.keys(require.cache).join());`);
  assert.equal(loaded, `node-opcua ${join(folder, 'node-opcua', 'package.json')}`);
});

test('no bundle names a path of this machine, or looks for a file outside its folder', () => {
  for (const name of bundledPackages) {
    const code = readFileSync(join(folder, bundleName(name)), 'utf8');
    assert.ok(!code.includes(`${packageRoot}/node_modules`), name);
    assert.ok(!/__(?:path|url)Of\("[./]/.test(code), name);
  }
});

test('every package in a bundle ships with its licence, which is a permissive one', () => {
  const permissive = ['0BSD', 'Apache-2.0', 'BlueOak-1.0.0', 'BSD-3-Clause', 'ISC', 'MIT', 'Unlicense'];
  const code = bundledPackages.map((name) => readFileSync(join(folder, bundleName(name)), 'utf8')).join('\n');
  const inside = new Set(code.match(/(?<=^\/\/ )(?:node_modules\/(?:@[^/]+\/)?[^/\n]+\/)+/gm));
  assert.ok(inside.size > 100);
  for (const path of inside) {
    const place = join(folder, path.replaceAll('node_modules/', ''));
    const file = readdirSync(place).find((each) => /^licen[cs]e/i.test(each));
    const text = readFileSync(join(place, file ?? 'README.md'), 'utf8');
    const { license } = JSON.parse(readFileSync(join(place, 'package.json'), 'utf8'));
    if (file && license) assert.ok(permissive.includes(license), `${path}: ${license}`);
    else assert.match(text, /(MIT|2-Clause BSD) license/i, path);
    assert.doesNotMatch(text, /General Public License/, path);
  }
});

test('the command refuses to start with bundles that are stale or missing, and says what to do', (t) => {
  const root = scratch(t);
  const copies = ['bin', 'package.json', 'package-lock.json', 'tools/bundle-packages.ts', 'dist/packages/inputs.crc'];
  for (const path of copies) cpSync(join(packageRoot, path), join(root, path), { recursive: true });
  const main = join(root, 'services', 'cli', 'main.ts');
  mkdirSync(dirname(main), { recursive: true });
  writeFileSync(main, 'export function main() {}');
  function start() {
    const { status, stderr } = spawnSync(process.execPath, [join(root, 'bin', 'tagbridge.js')], { encoding: 'utf8' });
    return `${status} ${stderr}`;
  }
  const refusal = /^1 tagbridge: the bundles .* are missing or out of date: run "npm run build" in /;
  assert.equal(start(), '0 ');
  appendFileSync(join(root, 'package-lock.json'), '\n');
  assert.match(start(), refusal);
  rmSync(join(root, 'dist'), { recursive: true });
  assert.match(start(), refusal);
  rmSync(join(root, 'services'), { recursive: true });
  assert.match(start(), /^1 tagbridge: .*: install Tagbridge again/);
});

test('a build replaces the files of a folder, and removes those that it no longer makes', (t) => {
  const root = scratch(t);
  replaceFiles(
    join(root, 'out'),
    new Map([
      ['a/kept', 'old'],
      ['a/gone', 'old'],
    ]),
  );
  replaceFiles(join(root, 'out'), new Map([['a/kept', 'new']]));
  assert.deepEqual(readdirSync(root, { recursive: true }).sort(), ['out', 'out/a', 'out/a/kept']);
  assert.equal(readFileSync(join(root, 'out/a/kept'), 'utf8'), 'new');
});
