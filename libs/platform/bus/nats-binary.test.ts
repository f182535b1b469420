import assert from 'node:assert/strict';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { test } from 'node:test';
import { findNatsServer } from './nats-binary.ts';

test('the variable comes first, then the package, then PATH', (t) => {
  const PATH = mkdtempSync(join(tmpdir(), 'tagbridge-path-'));
  t.after(() => rmSync(PATH, { recursive: true }));
  assert.throws(() => findNatsServer({ PATH }, 'plan9-mips'), /found no nats-server for plan9-mips/);

  const own = join(PATH, 'nats-server');
  writeFileSync(own, '', { mode: 0o755 });
  assert.equal(findNatsServer({ PATH }, 'plan9-mips'), own);
  const hasPackage = process.platform === 'linux' && process.arch === 'x64';
  assert.equal(findNatsServer({ PATH }).includes('@eplightning'), hasPackage);
  assert.equal(findNatsServer({ TAGBRIDGE_NATS_SERVER: own }), own);
  assert.throws(() => findNatsServer({ PATH, TAGBRIDGE_NATS_SERVER: PATH }), /not an executable file/);
});
