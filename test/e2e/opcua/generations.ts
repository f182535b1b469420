import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { AttributeIds, constructEventFilter, NodeClass, TimestampsToReturn } from 'node-opcua';
import { resolvePlant } from '../../../libs/plant/loader/load.ts';
import { protocols } from '../../../services/cli/protocols.ts';
import { startOpcUaSimulator } from '../../../services/driver-opcua/simulator/index.ts';
import { waitFor } from '../../support/wait.ts';
import { namesBelow, references } from './browsing.ts';
import { brief, shows } from './rig.ts';

export function describeGenerations(rig) {
  describe('a new generation', () => {
    it('changes what it names, tells clients, and leaves other items alone', async (t) => {
      rig.plc.set('plc', 'level', 50);
      rig.plc.set('plc', 'motor', 65535);
      const paths = ['plc/one/int32', 'upstream/flow', 'plc/level', 'plc/shown', 'hourly/a', 'plc/motor'];
      await rig.ua.read('plc/level');
      const [sibling, other, level, removed, gone, retyped] = await Promise.all(paths.map((one) => rig.watch(t, one)));
      const description = await rig.watch(t, 'plc/level', { attributeId: AttributeIds.Description });
      const events = [];
      const item = await sibling.subscription.monitor(
        { nodeId: 'i=2253', attributeId: AttributeIds.EventNotifier },
        { filter: constructEventFilter(['EventType', 'Changes']), queueSize: 100 },
        TimestampsToReturn.Neither,
      );
      item.on('changed', ([type, changes]) => events.push({ type: type.value.value, changes: changes.value }));
      await shows(retyped, 'Good', 65535);

      await rig.publish(({ groups: { line } }) => {
        const { plc, hourly } = line.devices;
        plc.tags = { added: { address: 'holding:305', type: 'uint16' }, ...plc.tags };
        Object.assign(plc.tags.level, { range: [0, 400], description: 'In the new tank' });
        plc.tags.motor.type = 'int16';
        plc.area = 'annex';
        delete plc.tags.shown;
        delete line.devices.hourly;
        line.devices.renamed = { ...hourly, namespace: 'extra' };
      });

      await shows(removed, 'BadNodeIdUnknown');
      await shows(gone, 'BadNodeIdUnknown');
      await shows(retyped, 'Good', -1);
      for (const { status, value } of retyped.readings) assert.ok(status !== 'Good' || [65535, -1].includes(value));
      await waitFor('SemanticsChanged', () => level.readings.some(({ statusCode }) => statusCode & 0x4000));
      await waitFor('the text', () => description.latest().dataValue.value.value.text === 'In the new tank');
      assert.deepEqual(brief(await rig.ua.read('plc/added')), ['Good', 65535]);
      assert.equal((await rig.ua.nodeId('renamed/a')).namespace, 4);
      assert.deepEqual(await namesBelow(rig.ua, rig.node('/area/annex')), ['plc']);
      assert.ok(!(await namesBelow(rig.ua, rig.node('/'))).includes('hall'));

      const { type, changes } = await waitFor('the event', () => events[0]);
      const verbs = Object.fromEntries(changes.map(({ affected, verb }) => [affected.value, verb]));
      // GeneralModelChangeEventType; then NodeAdded, NodeDeleted, and ReferenceAdded with ReferenceDeleted.
      assert.deepEqual([type, verbs.renamed, verbs.hourly, verbs.plc, verbs.upstream], [2133, 1, 2, 12, undefined]);

      rig.plc.set('plc', 'one/int32', 123);
      await shows(sibling, 'Good', 123);
      assert.deepEqual([sibling.readings.length, other.readings.length], [2, 1], 'untouched items saw nothing of it');

      await rig.publish();
      rig.plc.set('plc', 'shown', 42);
      await shows(removed, 'Good', 42);
      await shows(gone, 'Good', rig.plc.get('hourly', 'a'));
    });

    it('serves the tags that a driver discovers, and follows them', async (t) => {
      const source = { host: '127.0.0.1', port: 1, profile: 'None' };
      const tags = { level: { address: 'nsu=urn:source;s=Level', type: 'int32' } };
      const groups = { servers: { protocol: 'opcua', devices: { source: { ...source, tags } } } };
      const { devices } = resolvePlant({ version: 1, plant: 'source', groups }, protocols);
      const server = await startOpcUaSimulator({ host: source.host, port: 0, devices });
      t.after(() => server.close());
      server.set('source', 'level', 5);
      const mirror = { ...source, port: server.port, timeout: '20s', mirror: true, modelChangeDebounce: '10ms' };
      await rig.publish((plant) => {
        plant.groups.servers = { protocol: 'opcua', namespace: 'line', devices: { mirror } };
      });

      async function firstVariable(nodeId) {
        const [child] = (await references(rig.ua, nodeId)).filter(({ browseName }) => browseName.name !== '_status');
        return child?.nodeClass === NodeClass.Object ? firstVariable(child.nodeId) : child?.nodeId;
      }
      const found = await waitFor('the discovered tag', () => firstVariable(rig.node('mirror')), 120_000);
      const watch = await rig.watch(t, found);
      await shows(watch, 'Good', 5);
      server.set('source', 'level', 6);
      await shows(watch, 'Good', 6);
      assert.equal(await rig.ua.write(found, 7, 'int32'), 'BadNotWritable');
    });
  });
}
