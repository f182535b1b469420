import assert from 'node:assert/strict';
import { test } from 'node:test';
import { protocols } from '../../../services/cli/protocols.ts';
import { diffPlants } from '../../../services/control-plane/diff/diff.ts';
import { resolvePlant } from '../loader/load.ts';

const coil = (keys = {}) => ({ address: 'coil:0', ...keys });
const templates = {
  logged: { history: true, tags: { a: coil(), quiet: coil({ history: false }) } },
  plain: { tags: { a: coil() }, include: { part: { template: 'logged' } } },
  muted: { extends: 'logged', history: false },
};
const plantOf = (device, top = {}, protocol = 'modbus') =>
  resolvePlant(
    { plant: 'p', templates, groups: { g: { protocol, devices: { d: { host: 'h', ...device } } } }, ...top },
    protocols,
  );
const recorded = (device) => plantOf(device).devices[0].tags.flatMap(({ name, history }) => (history ? [name] : []));

test('a tag overrules its device, the device its template, and that the templates within', () => {
  assert.deepEqual(recorded({ template: 'logged', tags: { a: { units: 'x' }, own: coil() } }), ['a']);
  assert.deepEqual(recorded({ template: 'plain' }), ['part/a']);
  assert.deepEqual(recorded({ template: 'muted' }), []);
  assert.deepEqual(recorded({ template: 'muted', history: true }), ['a']);
  assert.deepEqual(recorded({ template: 'logged', history: false, tags: { own: coil({ history: true }) } }), ['own']);
});

test('a plant has a retention only if it records, or says so', () => {
  const [none, usual] = [plantOf({ template: 'muted' }), plantOf({ template: 'logged' })];
  const own = plantOf({ template: 'muted' }, { history: { maxAge: '2h', maxSize: '1.5GB' } });
  assert.deepEqual([none.history, usual.history], [undefined, { maxAgeMs: 30 * 86_400_000, maxBytes: 5e9 }]);
  assert.deepEqual(diffPlants(none, own).plant.after, { 'history.maxAge': '2h', 'history.maxSize': '1.5GB' });
  for (const maxSize of [5, '5', '0.1MB', '5 gigs']) {
    assert.throws(() => plantOf({}, { history: { maxSize } }), /history\.maxSize.*such as 500MB/s);
  }
});

test('only a server with a history of its own can be asked for it', () => {
  assert.throws(() => plantOf({ history: 'upstream' }), /no history of their own/);
  const plant = plantOf({ history: 'upstream', mirror: true }, { templates: {} }, 'opcua');
  assert.deepEqual([plant.devices[0].upstreamHistory, plant.history], [true, undefined]);
});
