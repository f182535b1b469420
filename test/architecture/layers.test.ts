import assert from 'node:assert/strict';
import { globSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { packageRoot } from '../../libs/platform/runtime/product.ts';
import { folderOf, foldersOf, importsOf, mayImport } from './layers.ts';

const read = (file) => readFileSync(join(packageRoot, file), 'utf8');
const folders = foldersOf(read('CONTRIBUTING.md'));
const sources = globSync('{libs,services}/**/*.{ts,tsx}', { cwd: packageRoot }).filter((f) => !f.endsWith('.test.ts'));
const libraries = sources.filter((file) => file.startsWith('libs/'));
const imports = new Map(sources.map((file) => [file, importsOf(file, read(file))]));

test('the picture shows every folder of libs once, in ten layers at most', () => {
  assert.deepEqual(folders.toSorted(), [...new Set(libraries.map(folderOf))].sort());
  assert.ok(new Set(folders.map((folder) => folder.split('/')[0])).size <= 10);
});

test('every import runs down the picture', () => {
  const all = [...imports].flatMap(([file, targets]) => targets.map((target) => [file, target]));
  assert.ok(all.length > sources.length);
  assert.deepEqual(
    all.filter(([file, target]) => !mayImport(folders, file, target)),
    [],
  );
});

test('core imports nothing of Node that does I/O', () => {
  const io = /'node:(fs|net|tls|dgram|dns|https?|http2|child_process|worker_threads|sqlite)\b/;
  assert.deepEqual(
    libraries.filter((file) => file.startsWith('libs/core/') && io.test(read(file))),
    [],
  );
});

test('libs holds no file that one service alone uses', () => {
  function reach(files, seen = new Set()) {
    for (const file of files) if (!seen.has(file)) reach(imports.get(file) ?? [], seen.add(file));
    return seen;
  }
  // The CLI alone imports these, to run them for others: every service, and every protocol.
  const shared = reach(['libs/platform/runtime/run.ts', 'libs/hosts/driver-host/index.ts', 'libs/sdk/client/index.ts']);
  const services = Map.groupBy(
    sources.filter((file) => file.startsWith('services/')),
    (file) => file.split('/')[1],
  );
  const uses = [...services.values()].map((files) =>
    reach(files.flatMap((file) => imports.get(file).filter((target) => target.startsWith('libs/')))),
  );
  // What reaches into node-opcua is kept together whoever uses it, so that an upgrade has one folder to review.
  // So are the two ends of the journal, and of a site's link, which must agree on every rule of order and loss.
  // The sink host is to sink types what the driver host is to protocols, though they share one service.
  // Generated wire types have one home.
  // So has the nats package, which sets up the demo's broker too, and talks to the servers of a site's link.
  const together = [
    'libs/hosts/opcua/internals/',
    'libs/data/journal/',
    'libs/data/link/',
    'libs/hosts/sink-host/',
    'libs/core/wire/',
    'libs/platform/bus/mqtt-stores.ts',
    'libs/platform/bus/line.ts',
  ];
  const judged = libraries.filter((file) => !together.some((folder) => file.startsWith(folder)));
  assert.deepEqual(
    judged.filter((file) => !shared.has(file) && uses.filter((used) => used.has(file)).length < 2),
    [],
  );
});

test('the check refuses exactly the imports that the picture forbids, in every form', () => {
  const cases = [
    ['libs/plant/loader', './automation/resolve.ts', true],
    ['libs/plant/loader', '../schema/plant.ts', true],
    ['libs/plant/loader', '../../core/values/value.ts', true],
    ['libs/plant/schema', '../loader/load.ts', false],
    ['libs/plant/loader', '../../data/alarms/event.ts', false],
    ['libs/plant/loader', '../unlisted/file.ts', false],
    ['libs/plant/loader', '../../../services/facade/service.ts', false],
    ['libs/plant/loader', '../../../test/support/wait.ts', false],
    ['services/facade', '../../libs/core/values/value.ts', true],
    ['services/facade', '../control-plane/service.ts', false],
    ['services/facade', '../../services/cli/main.ts', false],
    ['services/facade/deep', '../service.ts', true],
    ['services/facade/deep', '../../../libs/core/values/value.ts', true],
    ['services/facade/deep', '../../control-plane/service.ts', false],
    ['services/facade/deep/er', '../../../control-plane/service.ts', false],
    ['services/cli', '../facade/service.ts', true],
    ['services/cli', '../../tools/build.ts', false],
  ];
  const forms = [
    (source) => `import '${source}';`,
    (source) => `export type { A } from '${source}';`,
    (source) => `await import(\n'${source}');`,
    (source) => `type A = import('${source}').A;`,
  ];
  for (const [folder, source, allowed] of cases) {
    for (const form of forms) {
      const file = `${folder}/file.ts`;
      const verdicts = importsOf(file, form(source)).map((target) => mayImport(folders, file, target));
      assert.deepEqual(verdicts, [allowed], `${file}: ${form(source)}`);
    }
  }
});
