import assert from 'node:assert/strict';
import { it } from 'node:test';
import fc from 'fast-check';
import { TagProblem } from '../../libs/core/driver-api/definition.ts';
import { planByName } from '../../libs/hosts/driver-kit/plan-by-name.ts';
import { formatAddress, parseAddress } from './address.ts';
import { definition } from './definition.ts';
import { placeNodes } from './import/paths.ts';
import { deviceKeys, endpointsOf, mirrorOf } from './settings.ts';

const seeded = { seed: 4840, numRuns: 300 };

it('parses each form of NodeId', () => {
  assert.deepEqual(parseAddress('i=2258'), { namespace: 0, kind: 'i', id: '2258' });
  assert.deepEqual(parseAddress('ns=3;s="DB1"."a;b=c"'), { namespace: 3, kind: 's', id: '"DB1"."a;b=c"' });
  assert.deepEqual(parseAddress('nsu=http://x/a%20b%3B;b=AQID'), {
    namespace: 'http://x/a%20b;',
    kind: 'b',
    id: 'AQID',
  });
});

it('refuses what is no NodeId', () => {
  for (const text of [
    'Speed',
    'ns=2;Speed',
    'ns=65536;i=1',
    'i=4294967296',
    'i=-1',
    'ns=2;s=',
    'g=12',
    'b=?',
    'nsu=;i=1',
  ]) {
    assert.throws(() => parseAddress(text), TagProblem, text);
  }
  assert.throws(() => definition.resolveTag({ address: 'i=1' }, undefined), /device browse/);
});

it('reads back any address that it wrote', () => {
  const uri = fc.string({ unit: fc.constantFrom('%', ';', '3B', '25', 'urn:a', '='), minLength: 1 });
  const address = fc.record({
    namespace: fc.oneof(uri, fc.nat(65535)),
    kind: fc.constant('s'),
    id: fc.string({ unit: 'grapheme', minLength: 1 }),
  });
  fc.assert(
    fc.property(address, (node) => assert.deepEqual(parseAddress(formatAddress(node)), { ...node })),
    seeded,
  );
});

it('takes a URL, a list, or host and port, and three forms of mirror', () => {
  assert.deepEqual(endpointsOf(deviceKeys.parse({ host: '::1' })), ['opc.tcp://[::1]:4840']);
  const endpoint = ['opc.tcp://a:1/path', 'opc.tcp://b'];
  assert.deepEqual(endpointsOf(deviceKeys.parse({ endpoint })), endpoint);
  const mirror = (value) => mirrorOf(deviceKeys.parse({ endpoint, mirror: value }));
  for (const form of [true, 'i=85', {}]) assert.deepEqual(mirror(form), { root: 'i=85', access: 'ViewOnly' });
  assert.equal(mirror(false), undefined);
  const { watchModelChanges, modelChangeDebounce } = deviceKeys.parse({ endpoint });
  assert.deepEqual([watchModelChanges, modelChangeDebounce], [true, 5000]);
});

it('names the key of each mistake in the settings', () => {
  const endpoint = 'opc.tcp://a';
  const cases = [
    [{}, 'endpoint'],
    [{ endpoint: 'http://a' }, 'endpoint'],
    [{ endpoint: 'opc.tcp://user:secret@a' }, 'endpoint'],
    [{ endpoint, port: 1 }, 'endpoint'],
    [{ endpoint, username: 'a' }, 'username'],
    [{ endpoint, username: 'a', password: 'plain' }, 'password'],
    [{ endpoint, trust: 'any' }, 'trust'],
    [{ endpoint, profile: 'Basic256Sha256-Sign', trust: 'ab' }, 'trust'],
    [{ endpoint, mirror: 'Objects' }, 'mirror'],
  ];
  for (const [keys, key] of cases) assert.equal(deviceKeys.safeParse(keys).error?.issues[0].path[0], key);
});

it('plans each tag once, in order and within the limit', () => {
  fc.assert(
    fc.property(fc.array(fc.array(fc.nat())), fc.integer({ min: 1, max: 9 }), (groups, limit) => {
      const blocks = planByName(groups, limit).flatMap((request) => request.blocks);
      assert.deepEqual(
        blocks.flatMap(({ slots }) => slots.map(({ tag }) => tag)),
        groups.flat(),
      );
      assert.ok(blocks.every(({ slots }) => slots.length <= limit));
    }),
    seeded,
  );
});

it('gives any graph, circles and namesakes included, paths that a plant file takes', () => {
  const names = fc.constantFrom('a', 'b', 'a.b', 'a/b', 'a_b', '', '_status');
  const shape = fc.array(fc.tuple(names, fc.boolean(), fc.uniqueArray(fc.nat(5), { maxLength: 3 })), {
    minLength: 6,
    maxLength: 6,
  });
  fc.assert(
    fc.property(shape, (specs) => {
      const nodes = specs.map(([name, tag], id) => ({ id, name, tag, children: [] }));
      for (const node of nodes) node.children = specs[node.id][2].map((id) => nodes[id]);
      const placed = placeNodes(
        nodes[0],
        ({ tag }) => tag,
        ({ id }) => `i=${id}`,
      );
      const paths = placed.map(({ path }) => path);
      assert.equal(new Set(paths).size, paths.length);
      for (const { path, node } of placed) {
        assert.doesNotMatch(path, /^_status(\/|$)|\/\/|^\/|\/$|^$/);
        assert.ok(!node.tag || !paths.some((other) => other.startsWith(`${path}/`)));
      }
    }),
    seeded,
  );
});
