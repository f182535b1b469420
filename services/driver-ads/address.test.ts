import assert from 'node:assert/strict';
import { it } from 'node:test';
import fc from 'fast-check';
import { TagProblem } from '../../libs/core/driver-api/definition.ts';
import { isSymbolName, parseAddress } from './address.ts';
import { definition } from './definition.ts';
import { resolveTag } from './point.ts';

const seeded = { seed: 851, numRuns: 300 };

it('parses any path of members, indexes and pointers, however its indexes are spaced', () => {
  const name = fc.stringMatching(/^[A-Za-z_]\w{0,8}$/);
  const suffix = fc.oneof(
    fc.constantFrom('', '^'),
    fc.array(fc.integer(), { minLength: 1, maxLength: 3 }).map((indexes) => `[${indexes}]`),
  );
  const parts = fc.array(fc.tuple(name, suffix), { minLength: 1, maxLength: 5 });
  const bits = fc.option(fc.nat(63), { nil: undefined });
  const property = fc.property(fc.constantFrom('', '.'), parts, bits, (lead, path, bit) => {
    const symbol = lead + path.map((part) => part.join('')).join('.');
    const text = `${symbol.replaceAll(',', ' , ')}${bit === undefined ? '' : `.${bit}`}`;
    assert.deepEqual(parseAddress(text), { symbol, bit });
  });
  fc.assert(property, seeded);
});

it('gives a symbol name or a TagProblem for any text', () => {
  const property = fc.property(fc.string({ unit: fc.constantFrom(...'aZ_1.[],^- %\0ä') }), (text) => {
    try {
      return isSymbolName(parseAddress(text).symbol);
    } catch (error) {
      return error instanceof TagProblem;
    }
  });
  fc.assert(property, seeded);
});

for (const [tag, key, message] of [
  [{ address: '%MW10', type: 'int16' }, 'address', /declared AT/],
  [{ address: 'MAIN..x', type: 'int16' }, 'address', /no variable name/],
  [{ address: 'MAIN.a[1 2]', type: 'int16' }, 'address', /no variable name/],
  [{ address: 'MAIN.x.64' }, 'address', /0 to 63/],
  [{ address: 'MAIN.x' }, 'type', /browse/],
  [{ address: 'MAIN.x.1', type: 'int16' }, 'type', /use bool/],
  [{ address: 'MAIN.x.1', count: 2 }, 'count', /remove count/],
  [{ address: 'MAIN.x', type: 'bytes' }, 'length', /SIZEOF/],
  [{ address: 'MAIN.x', type: 'int16', options: { encoding: 'utf-8' } }, 'encoding', /for strings/],
]) {
  it(`says how to mend ${JSON.stringify(tag)}`, () => assert.throws(() => resolveTag(tag), { key, message }));
}

it('takes only six bytes as an AMS Net ID', () => {
  const accepted = (amsNetId) => definition.deviceKeys.safeParse({ host: 'plc', amsNetId }).success;
  assert.deepEqual(['5.80.201.232.1.1', '10.0.0.5', '1.2.3.256.1.1', ''].map(accepted), [true, false, false, false]);
});
