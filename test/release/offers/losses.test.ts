// Each kind of loss is named, and each kind of growth passes.
import assert from 'node:assert/strict';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { Argument, Command, Option } from 'commander';
import { z } from 'zod';
import { readJson, thisTree } from '../tree.ts';
import { commandOffers } from './commands.ts';
import { exportOffers } from './exports.ts';
import { managementOffers } from './management.ts';
import { addToRecord, findLosses, readRecord } from './record.ts';
import { schemaOffers } from './schema.ts';
import { metricOffers, routeOffers } from './services.ts';
import { helpOffers } from './settings.ts';

const brief = (losses: string[]) => losses.map((loss) => loss.replace(/ \(now: .*/, ''));

function lossesAfter(list, source, change) {
  const changed = structuredClone(source);
  change(changed);
  return brief(findLosses(list(source), list(changed)));
}

function scratchFolder(t): string {
  const folder = mkdtempSync(join(tmpdir(), 'tagbridge-losses-'));
  t.after(() => rmSync(folder, { recursive: true }));
  return folder;
}

test('a schema may widen, and may not narrow', () => {
  const [text, port] = [z.string(), z.int().min(1).max(100)];
  const [env, file] = [z.strictObject({ env: text }), z.strictObject({ file: text })];
  const cases = [
    [z.strictObject({ a: text.optional() }), z.strictObject({}), 'x.a is gone'],
    [z.strictObject({ a: text.optional() }), z.strictObject({ a: text }), 'x lost needs nothing'],
    [z.enum(['a', 'b']), z.enum(['a']), 'x lost "b"'],
    [text, z.enum(['a']), 'x lost string'],
    [text, text.regex(/a/), 'x lost string'],
    [text, text.max(8), 'x lost string'],
    [z.union([text, port]), text, 'x lost integer 1..100'],
    [port, port.max(99), 'x lost integer 1..100'],
    [z.number(), z.int(), 'x lost number'],
    [z.array(z.unknown()), z.array(text), 'x[] lost anything'],
    [z.looseObject({}), z.strictObject({}), 'x.* is gone'],
    [z.union([env, file]), env, 'x lost needs file', 'x.file is gone'],
    [port.default(5), port, 'x lost default 5'],
  ];
  const list = (schema) => schemaOffers('x', z.toJSONSchema(schema, { io: 'input' }));
  for (const [wide, narrow, ...losses] of cases) {
    assert.deepEqual(brief(findLosses(list(wide), list(narrow))), losses);
    assert.deepEqual(findLosses(list(narrow), list(wide)), []);
  }
});

test('plant keys: a new required key, and a key of one protocol that goes', () => {
  const schema = readJson(thisTree, 'schema/plant.schema.json');
  const after = (change) => lossesAfter((root) => schemaOffers('plant', root), schema, change);
  assert.deepEqual(
    after((root) => root.required.push('site')),
    ['plant lost needs groups, plant'],
  );
  assert.deepEqual(
    after((root) => delete root.definitions['modbus-device'].properties.unitId),
    ['plant.groups.*(protocol=modbus).devices.*.unitId is gone'],
  );
});

test('chart values: a value that goes', () => {
  const schema = readJson(thisTree, 'charts/tagbridge/values.schema.json');
  const after = (change) => lossesAfter((root) => schemaOffers('values', root), schema, change);
  assert.deepEqual(
    after((root) => delete root.properties.keepVolumes),
    ['values.keepVolumes is gone'],
  );
});

test('management: a stricter role, and a payload key that becomes required', () => {
  const document = readJson(thisTree, 'schema/management.openapi.json');
  const after = (change) => lossesAfter(managementOffers, document, ({ components }) => change(components.schemas));
  assert.deepEqual(
    after(({ ListHosts }) => (ListHosts['x-role'] = 'Admin')),
    ['ListHosts lost open to Viewer | open to Design | open to Deployment'],
  );
  assert.deepEqual(
    after(({ ListHosts }) => (ListHosts['x-role'] = 'User')),
    [],
  );
  assert.deepEqual(
    after(({ ListHosts }) => (ListHosts.properties.payload.required = ['group'])),
    ['ListHosts payload lost needs nothing'],
  );
});

test('commands: an alias, an argument, a short flag, a choice or a variable that goes, and a new requirement', () => {
  const [before, now] = [new Command('t'), new Command('t')];
  before
    .command('read')
    .alias('get')
    .addArgument(new Argument('[paths...]'))
    .addOption(new Option('-f, --format <name>').choices(['csv', 'json']).env('FORMAT'));
  now
    .command('read')
    .argument('<path>')
    .addOption(new Option('--format <name>').choices(['csv', 'xml']));
  assert.deepEqual(brief(findLosses(commandOffers(before), commandOffers(now))), [
    't read lost needs nothing',
    't read argument 1 lost several',
    't read --format lost "json" | short -f | variable FORMAT',
    't get is gone',
    't get argument 1 is gone',
    't get --format is gone',
  ]);
});

test('settings: a variable that is renamed, and a flag that comes to need a value', () => {
  const before = helpOffers('facade', '  --trust [true|false]  Whether. (TAGBRIDGE_TRUST)');
  const now = helpOffers('facade', '  --trust <value>  Whether. (TAGBRIDGE_TRUSTING)');
  assert.deepEqual(brief(findLosses(before, now)), [
    'facade --trust lost without a value',
    'facade TAGBRIDGE_TRUST is gone',
  ]);
});

test('routes and metrics: another method, another type, and a label that goes', () => {
  const metrics = [{ name: 'scans', type: 'counter', labelNames: ['device', 'group'] }];
  const reports = [{ service: 'driver', routes: [{ method: 'GET', path: '/metrics' }], metrics }];
  assert.deepEqual(
    lossesAfter(routeOffers, reports, ([{ routes }]) => (routes[0].method = 'POST')),
    ['driver /metrics lost GET'],
  );
  const change = ([{ metrics }]) => Object.assign(metrics[0], { type: 'gauge', labelNames: ['device', 'pod'] });
  assert.deepEqual(lossesAfter(metricOffers, reports, change), ['driver scans lost counter | label group']);
});

test('exports: a value, a type, a method or a file that goes, and a new requirement; a module may move', async (t) => {
  function offersOf(folder: string, source: string, extra = {}) {
    const tree = scratchFolder(t);
    const exports = {
      '.': { types: `./dist/${folder}/a.d.ts`, default: `./dist/${folder}/a.js` },
      './proto/*': './proto/*',
    };
    const manifest = { name: 'p', type: 'module', bin: {}, files: ['dist', 'proto'], exports };
    for (const [file, text] of Object.entries({
      'package.json': JSON.stringify(manifest),
      [`${folder}/a.ts`]: source,
      ...extra,
    })) {
      mkdirSync(dirname(join(tree, file)), { recursive: true });
      writeFileSync(join(tree, file), text);
    }
    return exportOffers(tree);
  }
  const before = await offersOf(
    'old',
    `export class Client { read(tag: string, ms?: number) {} close() {} #own() {} }
     export class Failure {}
     export interface CallOptions { ms?: number }
     export type Code = 'A' | 'B';
     export type Reading = { value: number };`,
    { 'proto/a.proto': '' },
  );
  const now = await offersOf(
    'new',
    `export class Client { read(tag: string, ms: number) {} write() {} }
     export interface Failure {}
     export interface CallOptions { ms?: number; key: string }
     export type Code = 'A' | 'C';`,
  );
  assert.deepEqual(brief(findLosses(before, now)).sort(), [
    'p CallOptions lost needs nothing',
    'p Client.close is gone',
    'p Client.read lost needs argument 1',
    'p Code lost "B"',
    'p Failure lost value',
    'p Reading is gone',
    'p Reading.value is gone',
    'p/proto/a.proto is gone',
  ]);
});

test('renewing the record keeps what it held', (t) => {
  const folder = scratchFolder(t);
  addToRecord(
    'kind',
    [
      ['b', 'one'],
      ['c', 'default "x: y"'],
    ],
    folder,
  );
  addToRecord(
    'kind',
    [
      ['b', 'two'],
      ['a', 'one'],
    ],
    folder,
  );
  assert.deepEqual(readRecord('kind', folder), [
    ['a', 'one'],
    ['b', 'one', 'two'],
    ['c', 'default "x: y"'],
  ]);
});
