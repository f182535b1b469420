import assert from 'node:assert/strict';
import { test } from 'node:test';
import { AddressSpace, BrowseDirection, generateAddressSpace, nodesets } from 'node-opcua';
import { Notifiers } from '../alarms/notifiers.ts';
import { ObjectTree } from './object-tree.ts';

test('a device with alarms leaves nothing behind in an area that goes, and can return to it', async (t) => {
  const space = AddressSpace.create();
  t.after(() => space.dispose());
  await generateAddressSpace(space, [nodesets.standard]);
  space.registerNamespace('own');
  const [tree, notifiers] = [new ObjectTree(space, { note() {} }), new Notifiers(space)];
  for (const area of ['a', 'b', 'a', 'a/b', 'b', 'a/b']) {
    const plant = { devices: [{ name: 'press', namespace: 'n', area }], alarms: { passedFrom: ['press'] } };
    const generation = { namespaces: [{ name: 'n', index: 2 }], plant };
    tree.registerNamespaces(generation);
    await tree.apply(generation);
    await notifiers.apply(generation);
    const parents = space.findNode('ns=2;s=press').findReferencesEx('HasNotifier', BrowseDirection.Inverse);
    assert.deepEqual(
      parents.map(({ nodeId }) => nodeId.value),
      [`/area/${area}`],
    );
  }
});
