import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { packageRoot } from '../../libs/platform/runtime/product.ts';

const homes = {
  nats: 'libs/platform/bus',
  '@grpc/grpc-js': 'libs/platform/grpc',
  'node-opcua': 'libs/hosts/opcua',
  'node-opcua-types': 'libs/hosts/opcua',
  'node-opcua-client': 'libs/hosts/opcua/internals',
  'node-opcua-types/dist/index.js': 'libs/hosts/opcua/internals',
  'modbus-serial': 'services/driver-modbus',
  nodes7: 'services/driver-s7',
  'st-ethernet-ip/dist/enip': 'libs/hosts/ethernet-ip',
  'ads-client': 'services/driver-ads',
  ldapts: 'libs/security/auth',
};

const cases: [folder: string, source: string, allowed: boolean][] = [
  ['test/e2e', 'nats', true],
  ...['libs/hosts/opcua', 'services/facade', 'services/driver-opcua', 'services/cli/ua'].flatMap((folder) => [
    [folder, 'node-opcua', true],
    [folder, 'node-opcua-server', false],
    [folder, 'node-opcua/dist/index.js', false],
  ]),
  ...Object.entries(homes).flatMap(([name, home]) => [
    [home, name, true],
    ['libs/plant', name, false],
    ['services/cli', name, false],
  ]),
];

const forms = [
  (source) => `import '${source}';`,
  (source) => `export type { A } from '${source}';`,
  (source) => `await import('${source}');`,
];

/** The files that the linter judges otherwise than `allowed` says. */
function misjudged(t, files) {
  const root = mkdtempSync(join(tmpdir(), 'tagbridge-lint-'));
  t.after(() => rmSync(root, { recursive: true }));
  for (const file of ['biome.json', '.gitignore', 'tools/package-homes.grit', 'tools/private-members.grit']) {
    cpSync(join(packageRoot, file), join(root, file));
  }
  for (const { path, text } of files) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), `${text}\n`);
  }
  const biome = join(packageRoot, 'node_modules', '.bin', 'biome');
  const args = ['lint', '--reporter=github', '--max-diagnostics=none'];
  const { stdout } = spawnSync(biome, args, { cwd: root, encoding: 'utf8' });
  return files.filter(({ path, allowed }) => stdout.includes(path) === allowed);
}

test('the linter keeps each package in its folder, in every form of import', (t) => {
  const files = cases.flatMap(([folder, source, allowed], index) =>
    forms.map((form, kind) => ({ path: `${folder}/case-${index}-${kind}.ts`, text: form(source), allowed })),
  );
  assert.deepEqual(misjudged(t, files), []);
});

test('the linter refuses `private` on all but a constructor', (t) => {
  const members = [
    ['#a = 1; b() { return this.#a; }', true],
    ['private constructor() {}', true],
    ['protected b() { return 1; }', true],
    ['private a = 1; b() { return this.a; }', false],
    ['private static readonly a = 1; b() { return A.a; }', false],
    ['private async a() {} b() { return this.a(); }', false],
    ['private get a() { return 1; } b() { return this.a; }', false],
  ];
  const files = ['libs/core/text', 'test/support'].flatMap((folder) =>
    members.map(([body, allowed], at) => ({ path: `${folder}/${at}.ts`, text: `export class A { ${body} }`, allowed })),
  );
  assert.deepEqual(misjudged(t, files), []);
});
