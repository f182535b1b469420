import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Copies } from './copies.ts';

test('a site is named while it is refused for longer than its own dead connection explains', () => {
  const copies = new Copies();
  for (const at of [0, 3000, 6000, 60_000, 66_000, 72_000]) {
    copies.refused('mill', '10.0.0.9', at);
    assert.equal(copies.warning(at), undefined);
  }
  copies.refused('mill', '10.0.0.9', 76_000);
  assert.match(copies.warning(77_000) ?? '', /mill \(refused from 10\.0\.0\.9\)/);
  assert.equal(copies.warning(90_000), undefined);
});
