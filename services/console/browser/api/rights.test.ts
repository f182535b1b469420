import assert from 'node:assert/strict';
import { test } from 'node:test';
import { isOffered, whyNot } from './rights.ts';

const publish = { role: 'Deployment', centreRight: 'deploy' } as const;
const everywhere = { roles: ['Deployment', 'Admin'] } as const;
const scoped = { roles: [], sites: [{ site: 'north', roles: ['Deployment'] }] } as const;

test('a role at one site is offered, and holds there alone', () => {
  assert.equal(isOffered(scoped, publish), true);
  assert.equal(isOffered(scoped, { role: 'Admin' }), false);
  assert.equal(whyNot(scoped, publish, { site: 'north', way: 'routed' }), undefined);
  for (const target of [{ site: 'south' }, undefined])
    assert.equal(whyNot(scoped, publish, target), 'You have the role Deployment only at north.');
  assert.equal(whyNot(scoped, { role: 'Viewer', centreRight: 'watch' }, undefined), undefined);
});

test('what a site allows limits what reaches it, and nothing that stays at the centre', () => {
  const watched = { site: 'north', allow: 'watch' } as const;
  for (const way of ['routed', 'deployment'] as const)
    assert.equal(whyNot(everywhere, publish, { ...watched, way }), 'north lets the centre only watch.');
  assert.equal(whyNot(everywhere, publish, watched), undefined);
  const leave = { role: 'Admin', centreRight: 'never' } as const;
  assert.match(
    whyNot(everywhere, leave, { site: 'north', allow: 'write', way: 'routed' }) ?? '',
    /only at north itself/,
  );
});

test('an offline site takes a deployment, and no other change', () => {
  const offline = { site: 'north', allow: 'write', connected: false } as const;
  assert.equal(whyNot(everywhere, publish, { ...offline, way: 'deployment' }), undefined);
  assert.equal(whyNot(everywhere, publish, { ...offline, way: 'routed' }), 'north is offline.');
});
