import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { TagProblem } from '../../libs/core/driver-api/definition.ts';
import { formatSteps, parseAddress } from './address.ts';
import { multipleRequest } from './multiple.ts';
import { planReads } from './planner.ts';
import { resolveTag } from './point.ts';
import { deviceKeys } from './settings.ts';

const settings = deviceKeys.parse({ host: 'plc' });
const resolve = (tags) => tags.map((tag, index) => ({ index, ...resolveTag(tag, settings) }));
const plan = (tags, messageSize = 3998) => planReads([resolve(tags)], { messageSize, micro800: false });
const seeded = { seed: 17, numRuns: 200 };

test('parses every address that it formats', () => {
  const step = fc.record({
    name: fc.stringMatching(/^[A-Za-z_]\w{0,20}$/),
    indexes: fc.array(fc.nat(), { maxLength: 3 }),
  });
  const property = fc.property(
    fc.array(step, { minLength: 1 }),
    fc.option(fc.nat(63), { nil: undefined }),
    (steps, bit) => {
      const address = parseAddress(formatSteps(steps) + (bit === undefined ? '' : `.${bit}`));
      assert.deepEqual(address, { steps: steps.map((each) => ({ ...each })), bit });
    },
  );
  fc.assert(property, seeded);
});

test('any text is an address or a TagProblem, and resolving twice changes nothing', () => {
  const text = fc.string({ unit: fc.constantFrom('A', 'b1', '.', '[', ']', '[3]', ',', '7', ':', 'Program:', ' ') });
  const property = fc.property(text, fc.constantFrom(undefined, 'bool', 'string', 'bytes'), (address, type) => {
    let tag: ReturnType<typeof resolveTag>;
    try {
      tag = resolveTag({ address, type }, settings);
    } catch (error) {
      return assert.ok(error instanceof TagProblem);
    }
    assert.deepEqual(resolveTag({ ...tag, address }, settings), tag);
  });
  fc.assert(property, { ...seeded, numRuns: 1000 });
});

test('names the key at fault', () => {
  const cases = [
    [{ address: 'Program:Main' }, 'address'],
    [{ address: 'N7:0/5' }, 'address'],
    [{ address: 'A[1,2,3,4]' }, 'address'],
    [{ address: 'Flags.64' }, 'address'],
    [{ address: 'A[1,2]', type: 'bool' }, 'address'],
    [{ address: Array(12).fill('m'.repeat(40)).join('.') }, 'address'],
    [{ address: 'Flags.5', type: 'int16' }, 'type'],
    [{ address: 'A', type: 'bytes', length: 4 }, 'type'],
    [{ address: 'A', type: 'int16', length: 4 }, 'length'],
    [{ address: 'A', count: 65536 }, 'count'],
  ];
  for (const [tag, key] of cases) assert.throws(() => resolveTag(tag, settings), { key }, tag.address);
  assert.match(deviceKeys.safeParse({ host: 'plc', slot: 1, path: '1,1' }).error.message, /not both/);
  assert.match(deviceKeys.safeParse({ host: 'plc', path: '1' }).error.message, /pairs/);
});

test('asks for a BOOL by its word', () => {
  const [{ blocks }] = plan([{ address: 'Alarms[33]', type: 'bool' }]);
  assert.equal(blocks[0].message.toString('hex'), `4c059106${Buffer.from('Alarms').toString('hex')}28010100`);
});

test('never reads across the rows of a matrix, whose width it does not know', () => {
  assert.equal(plan([{ address: 'Grid[1,2]' }, { address: 'Grid[1,5]' }])[0].blocks.length, 2);
});

test('gives each tag one slot at its own element, and keeps requests and replies within the connection', () => {
  const anyTag = fc
    .tuple(
      fc.constantFrom(['Ints', 'int16'], ['Program:Main.Reals', 'float32'], ['Names', 'string'], ['Bools', 'bool']),
      fc.nat(700),
      fc.option(fc.integer({ min: 1, max: 300 }), { nil: undefined, freq: 2 }),
    )
    .map(([[name, type], start, count]) => ({ address: `${name}[${start}]`, type, count }));
  const anyScalar = fc.stringMatching(/^[a-z]{1,40}$/).map((address) => ({ address }));
  const anyTags = fc.array(fc.oneof(anyTag, anyScalar), { maxLength: 120, size: 'max' });
  const property = fc.property(anyTags, fc.integer({ min: 498, max: 4000 }), (tags, size) => {
    const seen = [];
    for (const { blocks } of plan(tags, size)) {
      assert.ok(multipleRequest(blocks.map(({ message }) => message)).length <= size);
      const reply = blocks.reduce((sum, { elements, stride }) => sum + 10 + elements * stride, 6);
      assert.ok(reply <= size || (blocks.length === 1 && blocks[0].slots.length === 1));
      for (const { slots, start = 0, stride, elements } of blocks) {
        for (const { tag, offset, size } of slots) {
          seen.push(tag.index);
          assert.equal(start + offset / stride, tag.point.start ?? 0);
          assert.ok(offset + size <= elements * stride);
        }
      }
    }
    assert.deepEqual(
      seen.sort((a, b) => a - b),
      [...tags.keys()],
    );
  });
  fc.assert(property, { ...seeded, numRuns: 60 });
});
