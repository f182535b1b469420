import assert from 'node:assert/strict';
import { mkdtempSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { test } from 'node:test';
import { z } from 'zod';
import { logShareOf, measureDisk, mebibyte, reserveOf, stateOf } from '../../libs/platform/runtime/disk.ts';
import { startService } from '../../test/support/service.ts';
import { budgetOf, followRoom, usualReserveBytes } from './room.ts';

test('history and logs at their budgets leave a disk of any size without a warning', () => {
  for (const sizeBytes of [256, 1024, 8192, 500_000].map((size) => size * mebibyte)) {
    const history = budgetOf(sizeBytes, reserveOf({ sizeBytes }), true);
    const logs = Math.min(logShareOf(sizeBytes), 2112 * mebibyte);
    assert.ok(history >= sizeBytes / 4);
    assert.equal(stateOf({ sizeBytes, freeBytes: sizeBytes - history - logs - 32 * mebibyte }), 'fine');
  }
});

test("the chart's volume holds the default maxSize", () => {
  const sizeBytes = 8192 * mebibyte;
  assert.ok(budgetOf(sizeBytes, reserveOf({ sizeBytes }), false) > 5e9);
});

test('history that is larger than its budget keeps its size, unless the budget was set', async (t) => {
  const folder = mkdtempSync(join(tmpdir(), 'tagbridge-'));
  t.after(() => rmSync(folder, { recursive: true }));
  const file = join(folder, 'history.sqlite');
  // A sparse file, which a reserve of its size puts over any disk's budget.
  const heldBytes = 2 ** 42;
  writeFileSync(file, '');
  truncateSync(file, heldBytes);

  async function fitted(settings: object, maxBytes: number): Promise<number | undefined> {
    let size: number | undefined;
    const start = async (context) => {
      const given = { historyReserveBytes: heldBytes, ...settings };
      const room = await followRoom({ ...context, settings: given, isSet: () => true }, file);
      room.fit({ maxAgeMs: 1000, maxBytes }, (retention) => {
        size = retention?.maxBytes;
      });
    };
    const definition = { name: 'example', summary: '', settings: z.object({}), start };
    await (await startService(definition, { settings: { logLevel: 'silent' }, protocols: new Map() })).stop();
    return size;
  }

  assert.equal(await fitted({}, 2 * heldBytes), heldBytes);
  assert.equal(await fitted({ historyBudgetBytes: 5e6 }, 2 * heldBytes), 5e6);
  assert.equal(await fitted({}, 1e6), 1e6);
});

test('a reserve that was set counts in the budget, and holds even if it equals the default', async (t) => {
  const folder = mkdtempSync(join(tmpdir(), 'tagbridge-'));
  t.after(() => rmSync(folder, { recursive: true }));
  async function roomWith(given: object, change = {}) {
    const found = { reserveBytes: 0, maxBytes: 0 };
    const start = async (context) => {
      const room = await followRoom({ ...context, settings: { ...context.settings, ...change } }, join(folder, 'file'));
      room.fit({ maxAgeMs: 1000, maxBytes: 2 ** 50 }, ({ maxBytes }) => Object.assign(found, room, { maxBytes }));
    };
    const settings = z.object({ historyReserveBytes: z.number().default(usualReserveBytes) });
    const options = { settings: { logLevel: 'silent', ...given }, protocols: new Map() };
    await (await startService({ name: 'example', summary: '', settings, start }, options)).stop();
    return found;
  }

  const { freeBytes } = await measureDisk(folder);
  const historyReserveBytes = Math.floor(freeBytes / 3);
  assert.ok((await roomWith({ historyReserveBytes })).maxBytes < freeBytes * 0.4);
  assert.equal((await roomWith({ historyReserveBytes: usualReserveBytes })).reserveBytes, usualReserveBytes);
  // Whether it was given decides, and not its value.
  assert.notEqual((await roomWith({}, { historyReserveBytes: 1 })).reserveBytes, 1);
});
