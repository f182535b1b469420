import assert from 'node:assert/strict';
import { globSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { packageRoot } from '../../libs/platform/runtime/product.ts';

const read = (file) => readFileSync(join(packageRoot, file), 'utf8');
const find = (patterns) => globSync(patterns, { cwd: packageRoot });

test('CI runs every test file', () => {
  const { scripts } = JSON.parse(read('package.json'));
  const commands = [...read('.ci/run').matchAll(/^[^#\n]*\bnpm (?:run )?(test\S*)/gm)].map(([, name]) => scripts[name]);
  // Some suites name their files in the tool that prepares them.
  const texts = commands.flatMap((command) => [command, ...(command.match(/tools\/\S+\.ts/g) ?? []).map(read)]);
  const run = new Set(find(texts.flatMap((text) => text.match(/[^\s"']+\*\.test\.ts/g) ?? [])));
  assert.deepEqual(
    find('{bin,libs,services,test,tools}/**/*.test.ts').filter((file) => !run.has(file)),
    [],
  );
});

test('every file of property tests gives a seed', () => {
  const isUnseeded = (text) =>
    /from 'fast-check'/.test(text) && /\bfc\.(assert|sample)\(/.test(text) && !/\bseed\b/.test(text);
  assert.deepEqual(
    find('{libs,services,test,tools}/**/*.ts').filter((file) => isUnseeded(read(file))),
    [],
  );
});
