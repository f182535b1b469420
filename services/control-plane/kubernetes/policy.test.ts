import assert from 'node:assert/strict';
import { test } from 'node:test';
import { formatPath } from '../../../libs/plant/loader/problems.ts';
import { groupKubernetesSchema } from '../../../libs/plant/schema/kubernetes.ts';
import { everything, kubernetesConfig } from '../../../test/support/kubernetes-config.ts';
import { configSchema } from './config.ts';
import { checkPlant } from './policy.ts';

function check(asked, policy = {}, { replicas = 1, settings = {} } = {}) {
  const groups = [{ name: 'line1', protocol: 'opcua', replicas, kubernetes: groupKubernetesSchema.parse(asked) }];
  const plant = { groups, devices: [{ name: 'press', group: 'line1', settings }] };
  const findings = checkPlant(plant as never, configSchema.parse(kubernetesConfig(policy)));
  return findings.map(({ path, message }) => `${formatPath(path)}: ${message}`);
}

test('by default a group may ask for nothing, and needs nothing', () => {
  assert.deepEqual(check({}), []);
  assert.deepEqual(check({ hostNetwork: false, secrets: [] }), []);
  assert.equal(check(everything.asked).length, 9);
});

test('each wish is refused without its own value, which the refusal names', () => {
  assert.deepEqual(check(everything.asked, everything.policy), []);
  for (const key of Object.keys(everything.policy)) {
    const refusals = check(everything.asked, { ...everything.policy, [key]: undefined });
    assert.ok(refusals.length > 0, key);
    for (const refusal of refusals) assert.match(refusal, new RegExp(`^groups.line1.kubernetes.*drivers.allow.${key}`));
  }
  assert.match(check({}, {}, { replicas: 11 })[0], /^groups.line1.replicas: 11 is more than the 10 .*maxReplicas/);
});

test('amounts are compared across units, and with the figures of the chart', () => {
  const refusal = (resources) => check({ resources }, { maxResources: { cpu: 1, memory: '1G' } }).join();
  assert.equal(refusal({ limits: { cpu: '1000m', memory: '953Mi' } }), '');
  assert.match(refusal({ limits: { memory: '954Mi' } }), /954Mi is more than the 1G allowed/);
  assert.match(refusal({ requests: { cpu: '1001m' } }), /1001m is more than the 1 allowed/);
  assert.match(refusal({ requests: { memory: '600Mi' } }), /600Mi, would be above the limit, 512Mi/);
  assert.match(refusal({ limits: { memory: '64Mi' } }), /128Mi, would be above the limit, 64Mi/);
  assert.match(refusal({ limits: { memory: 0 }, requests: { memory: 0 } }), /0 is no limit/);
});

test('a wildcard opens no more than it says', () => {
  const nodes = { nodeSelector: { 'kubernetes.io/os': 'windows' } };
  assert.match(check(nodes, { nodeSelectorKeys: ['*'] })[0], /held to "linux"/);
  assert.deepEqual(check({ networks: [{ name: 'plc-a' }] }, { networks: ['plc-*'] }), []);
  assert.equal(check({ networks: [{ name: 'plc-a/net' }] }, { networks: ['plc-*'] }).length, 1);
  assert.match(check({ secrets: [{ name: 'a', env: { SITE: 'k' } }] }, { secrets: ['*'] })[0], /is set already/);
});

test("a device may name only its own group's secrets", () => {
  const refusals = (password, policy = {}) =>
    check({ secrets: everything.asked.secrets }, { secrets: ['*'], ...policy }, { settings: { login: { password } } });
  assert.deepEqual(refusals({ env: 'PLC_PASSWORD' }), []);
  assert.deepEqual(refusals({ file: '/secrets/plc-login/password' }), []);
  assert.deepEqual(refusals({ env: 'SITE' }, { secretReferences: ['SITE'] }), []);
  for (const other of [
    { env: 'SITE' },
    { file: '/secrets/plc-login/../other/key' },
    { file: '/secrets/plc-login2/a' },
  ]) {
    assert.match(refusals(other)[0], /^groups.line1.devices.press.login.password: .* none of this group's secrets/);
  }
});
