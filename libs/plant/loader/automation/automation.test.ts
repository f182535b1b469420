// biome-ignore-all lint/suspicious/noTemplateCurlyInString: placeholders are what is tested
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { diffPlants, formatDiff, isEmptyDiff } from '../../../../services/control-plane/diff/diff.ts';
import { assertProblems, loadText, plantText } from '../../../../test/support/plant-text.ts';
import { toValueSchema } from './flat-schema.ts';
import { compileCheck } from './value-schema.ts';

const tags = 'tags: { a: { address: "holding:0", type: uint16 } }';
const device = `d: { host: h, ${tags} }`;
const templates = [
  'templates:',
  '  motor:',
  '    parameters: { limit: 5 }',
  `    ${tags}`,
  '    scripts:',
  '      watch:',
  '        onChange: ./a',
  '        code: |',
  '          const now = await read("./a");',
  '          if (now > ${limit * 2}) log(`${now} > ${limit}, $${now}`);',
  '      tick: { every: 1s, code: log(1) }',
  '  skid: { include: { m1: { template: motor, parameters: { limit: 7 } } } }',
].join('\n');
const scriptsOf = (text) => loadText(text).plant.automation.scripts;

test("a template's script takes parameters, and keeps JavaScript's own placeholders", () => {
  const [watch, ...others] = scriptsOf(
    plantText('d: { host: h, template: skid, remove: [m1/tick], scripts: { m1/watch: { timeout: 1m } } }', templates),
  );
  assert.deepEqual([watch.name, watch.home, watch.onChange, watch.timeout], ['d/m1/watch', 'd/m1', ['d/m1/a'], 60_000]);
  assert.match(watch.code, /now > 14\) log\(`\$\{now\} > 7, \$\$\{now\}`\)/);
  assert.deepEqual(others, []);
});

test('a diff names the scripts and connections that change, and no secret', () => {
  const system = (url) => `systems: { mes: { url: "${url}", auth: { bearer: { env: T } }, requests: { r: {} } } }`;
  const plant = (rest) => loadText(plantText('d: { host: h, template: motor }', rest)).plant;
  const before = plant(`${templates}\n${system('http://a')}`);
  const after = plant(`${templates.replace('every: 1s', 'every: 2s')}\n${system('http://b')}`);
  const text = formatDiff(diffPlants(before, after));
  assert.match(text, /~ plant: systems.mes.url http:\/\/a → http:\/\/b\n/);
  assert.match(text, /~ device d \(through template motor\)\n {4}~ script tick: every 1s → 2s\n/);
  assert.ok(isEmptyDiff(diffPlants(JSON.parse(JSON.stringify(after)), after)));
  assert.equal(loadText(plantText(device)).plant.automation, undefined);
});

test("a diff misses no change of a script, since a scope's rights are decided by it", () => {
  const differ = (...texts) => !isEmptyDiff(diffPlants(...texts.map((text) => loadText(text).plant)));
  for (const schemas of [
    ['{ type: object }', '{ type: object, not: {} }'],
    ['{ properties: { a: { default: true } } }', '{ properties: { a: { default: false }, a.default: true } }'],
  ]) {
    for (const key of ['parameters', 'returns']) {
      const scripts = schemas.map((schema) => `scripts: { s: { code: log(1), ${key}: ${schema} } }`);
      assert.ok(differ(...scripts.map((shared) => plantText(device, shared))), key);
      assert.ok(differ(...scripts.map((own) => plantText(`d: { host: h, ${tags}, ${own} }`))), key);
    }
  }
  const { plant } = loadText(plantText('d: { host: h, template: skid }', templates));
  const scripts = plant.automation.scripts.map((script) => ({ ...script, home: 'd' }));
  assert.ok(!isEmptyDiff(diffPlants(plant, { ...plant, automation: { ...plant.automation, scripts } })));
});

test('the flat form becomes JSON Schema', () => {
  const schema = toValueSchema([
    { name: 'n', type: 'Integer', required: true },
    { name: 'all', type: 'List', itemType: 'Float', required: false },
  ]);
  const properties = { n: { type: 'integer' }, all: { type: 'array', items: { type: 'number' } } };
  assert.deepEqual(schema, { type: 'object', properties, required: ['n'], additionalProperties: false });
  assert.equal(compileCheck(schema)({ n: 1, all: [1, 'x'] }, 'parameters'), 'parameters/all/1 must be number');
  assert.match(compileCheck(schema)({ n: 1, m: 2 }, 'parameters'), /additional properties: m$/);
  const [script] = scriptsOf(
    plantText(device, 'scripts: { s: { code: "return 1", api: True, returns: { minimum: 1.0 } } }'),
  );
  assert.deepEqual([script.api, script.returns], [true, { minimum: 1 }]);
});

test("a pattern in a template's onChange starts from the script's own folder", () => {
  const text = plantText('d: { host: h, template: skid }', templates.replace('onChange: ./a', 'onChange: ./*'));
  assert.deepEqual(scriptsOf(text)[0].onChange, ['d/m1/*']);
});

const mes = 'systems: { mes: { url: "http://mes", requests: { report: {} } } }';
for (const [script, expected, rest = ''] of [
  ['code: "let a;\\nlet b = ;"', /^9 scripts.s.code: line 2, column 9 of the script: Unexpected token/],
  ['code: read("d/b")', /column 6 of the script: there is no tag "d\/b": did you mean "d\/a"/],
  ['code: read("./a")', /a shared script has none/],
  ['code: call("t")', /there is no script "t"/],
  ['code: system("mes").call("reprot")', /no request of mes named "reprot": did you mean "report"/, mes],
  ['code: notify("crew")', /no notification list "crew": add it/],
  ['code: log(1), onChange: e/a', /onChange: there is no device "e"/],
  ['code: log(1), onChange: "*/b"', /onChange: "\*\/b" matches no tag: \* is one level/],
  ['code: log(1), onChange: d', /onChange: "d" matches no tag: did you mean "d\/\*\*"/],
  ['code: log(1), onChange: "d/a**"', /onChange: in "d\/a\*\*", \*\* must be a whole level/],
  ['code: log(1), onChange: "./*"', /onChange: .*a shared script has none/],
  [`code: 'write("d/*", 1)'`, /there is no tag "d\/\*"/],
  ['code: log(1), onAlarm: "d/*"', /onAlarm: there is no alarm "d\/\*"/],
  ['code: log(1), evrey: 1s', /did you mean "every"/],
  ['code: log(1), parameters: { type: object, requried: [a] }', /parameters: .*unknown keyword: "requried"/],
  ['code: log(1), parameters: [{ name: a, type: Strng }]', /did you mean "String"/],
  ['code: log(1), parameters: { $ref: "http://127.0.0.1:1/s" }', /can't resolve reference/],
  ['code: log(1), every: 1s, parameters: [{ name: a, type: String }]', /a trigger gives no parameters/],
  ['code: log(1)', /api: a method's name/, '  status: { api: true, code: log(1) }'],
  ['code: log(1)', /bearer: a secret is never written/, mes.replace('url', 'auth: { bearer: abc }, url')],
  ['code: log(1)', /no login or query/, mes.replace('//', '//u:p@')],
  ['code: log(1)', /holds a secret/, mes.replace('url', 'headers: { Authorization: x }, url')],
  ['code: log(1)', /needs a mail server/, 'notifications: { crew: { to: a@b.example } }'],
  ['code: log(1)', /templates.t.scripts.s.code: line 1/, 'templates: { t: { scripts: { s: { code: "if" } } } }'],
]) {
  test(`a mistake is named: ${expected.source}`, () => {
    assertProblems(plantText(device, `scripts:\n  s: { ${script} }\n${rest}`), expected);
  });
}
