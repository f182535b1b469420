import assert from 'node:assert/strict';
import { globSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { bundledPackages, innerPackages } from '../bin/bundled-packages.js';
import { packageRoot } from '../libs/platform/runtime/product.ts';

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
