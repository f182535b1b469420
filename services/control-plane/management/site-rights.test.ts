import assert from 'node:assert/strict';
import { test } from 'node:test';
import { fromWirePrincipal, toWirePrincipal } from '../../../libs/data/link/caller.ts';
import { sumEverywhere } from '../../../libs/security/auth/site-rights.ts';
import { registry } from '../commands/index.ts';
import { authorizePublish, hasRoleAt, mayRun, visibleSites } from './authorize.ts';
import { deploying, onlyAtCentre, onlyAtSites, requireThroughCentre, rightFor, watching } from './centre-rights.ts';
import { byName } from './command.ts';
import { destinationOf } from './destination.ts';
import { visibleRecords } from './visible-records.ts';

const commands = byName(registry);
const user = (...grants) => ({ name: 'anna', kind: 'user', signed: false, ...sumEverywhere(grants), grants });
const sites = ['north', 'south'];

test('rights are summed grant by grant', () => {
  const anna = user({ roles: ['Viewer'] }, { roles: ['Deployment'], sites: ['north'] });
  assert.deepEqual(visibleSites(anna, sites), sites);
  assert.deepEqual(visibleSites(anna, sites, 'Deployment'), ['north']);
  assert.equal(mayRun(anna, { role: 'Deployment' }), false);
  assert.equal(mayRun(anna, { role: 'Deployment', bySite: true }), true);
  assert.equal(mayRun(anna, { role: 'Design', bySite: true }), false);
});

test('all of one site does not lift the areas of another', () => {
  const scope = { groups: [], areas: ['hall-a'] };
  const anna = user({ roles: ['Deployment'], sites: ['north'] }, { roles: ['Deployment'], scope, sites: ['south'] });
  assert.deepEqual(
    sites.map((site) => toWirePrincipal(anna, site).scope),
    [undefined, scope],
  );
});

test('the deployer of some groups adds a template to a plant, but not to those that all sites share', () => {
  const anna = user({ roles: ['Deployment'], scope: { groups: ['line'], areas: [] } });
  const diff = { plant: {}, groups: [], devices: [], templates: [{ name: 'pump', change: 'added' }] };
  const publish = (plant) => authorizePublish(anna, { before: plant, after: plant, diff });
  publish({ devices: [] });
  assert.throws(() => publish({ devices: [], library: {} }), /this changes template pump/);
});

test('a user with no site left, or in no mapped group, has no site', () => {
  for (const anna of [user({ roles: ['Admin'], sites: [] }), user()]) {
    assert.equal(hasRoleAt(anna, 'north', 'User'), false);
    assert.equal(mayRun(anna, { role: 'Viewer' }), false);
    assert.throws(() => toWirePrincipal(anna, 'north'), { code: 'UNAUTHORIZED' });
  }
});

test('a site drops the roles of a newer centre, and takes a strange caller for a key', () => {
  const { kind, roles, via } = fromWirePrincipal({
    name: 'x',
    kind: 'robot',
    roles: ['Owner', 'Viewer'],
    signed: true,
  });
  assert.deepEqual([kind, roles, via], ['key', ['Viewer'], 'centre']);
});

test('watching changes nothing, deploying administers nothing, and a new command is neither', () => {
  for (const name of [...watching, ...deploying, ...onlyAtSites, ...onlyAtCentre]) assert.ok(commands.has(name), name);
  for (const name of watching) {
    const { role, entity } = commands.get(name);
    assert.ok(['User', 'Viewer'].includes(role) && entity === undefined, name);
  }
  for (const name of deploying) assert.match(commands.get(name).role, /^(Design|Deployment)$/, name);
  for (const name of ['WriteTags', 'CallScript', 'TryScript', 'Backup', 'ListNewThings'])
    assert.equal(rightFor(name), 'write', name);
});

test('a site itself refuses what would change the rights of its centre', () => {
  for (const name of ['SetCentreRights', 'JoinCentre', 'LeaveCentre', 'Restore'])
    assert.throws(() => requireThroughCentre({ site: 'north', rights: () => 'write' }, name), /cannot be sent/);
});

test("a payload's site routes only a command that has no such key", () => {
  const payload = { site: 'north', name: 'x' };
  const of = (command, site?) => destinationOf({ command, site, payload }, commands.get(command));
  for (const command of ['DeleteUser', 'Unheard'])
    assert.deepEqual(of(command), { site: 'north', payload: { name: 'x' } });
  for (const command of ['AddScopeRule', 'DeleteScopeRule'])
    assert.deepEqual(of(command), { site: undefined, payload });
  assert.throws(() => of('DeleteUser', 'south'), /one site, and its payload another/);
  for (const site of [null, '', ['north']])
    assert.throws(() => destinationOf({ command: 'ListHosts', payload: { site } }, undefined), /name of one site/);
});

test("a scoped caller reads the records of their own sites, and none of an earlier site's", () => {
  const plane = { centre: { sites: { list: () => sites.map((name) => ({ name, createdAt: 10 })) } } };
  const mayRead = visibleRecords({ plane, principal: user({ roles: ['Viewer'], sites: ['north'] }) });
  assert.ok(mayRead(10, 'site:north/press/speed') && mayRead(10, 'deployment:1', { sites: ['north'] }));
  for (const record of [
    [9, 'site:north'],
    [10, 'site:north-2'],
    [10, 'deployment:1', { sites }],
    [10, 'user:anna'],
  ])
    assert.equal(mayRead(...record), false, JSON.stringify(record));
});
