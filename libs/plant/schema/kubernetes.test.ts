import assert from 'node:assert/strict';
import { test } from 'node:test';
import { protocols } from '../../../services/cli/protocols.ts';
import { diffPlants, formatDiff } from '../../../services/control-plane/diff/diff.ts';
import { parsePlant } from '../loader/load.ts';

const parse = (keys) =>
  parsePlant(`plant: p\ngroups:\n  g:\n    protocol: modbus\n    kubernetes: ${keys}\n`, { protocols }).plant;

test('the key is carried in the group, and a diff shows its changes', () => {
  const plant = parse('{ nodeSelector: { line: one }, resources: { limits: { cpu: 2 } } }');
  assert.deepEqual(plant.groups[0].kubernetes, { nodeSelector: { line: 'one' }, resources: { limits: { cpu: 2 } } });
  assert.match(formatDiff(diffPlants(parse('{}'), plant)), /~ group g: kubernetes.nodeSelector.line \(none\) → one/);
});

for (const [keys, error] of Object.entries({
  '{ nodeselector: {} }': /line 5: groups.g.kubernetes.nodeselector: .*did you mean "nodeSelector"/,
  '{ nodeSelector: { "a b": c } }': /this key must be a Kubernetes key/,
  '{ nodeSelector: { edge: true } }': /must be text: put it in quotes/,
  '{ tolerations: [{ operator: Exists }] }': /tolerations\[0\].key: is missing/,
  '{ tolerations: [{ key: a, operator: Exists, value: b }] }': /takes no value/,
  '{ resources: { limits: { memory: 1GB } } }': /must be an amount such as/,
  '{ networks: [{ name: "a,b" }] }': /must name a NetworkAttachmentDefinition/,
  '{ serialDevices: [COM3] }': /under \/dev\//,
  '{ secrets: [{ name: a, env: { NODE_OPTIONS: k } }] }': /sets up the driver itself/,
})) {
  test(`${keys} is refused`, () => assert.throws(() => parse(keys), error));
}
