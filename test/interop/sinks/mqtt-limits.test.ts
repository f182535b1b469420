// What is too large: another client's message for the sink, and the sink's own for the broker.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { z } from 'zod';
import { connectBroker } from '../../../services/sinks/broker/connect.ts';
import { brokerKeys } from '../../../services/sinks/broker/keys.ts';
import { waitFor } from '../../support/wait.ts';
import { brokerFor, connectSink, deviceOf, retainedAt, scanOf } from './mqtt-rig.ts';

test('MQTT 3.1.1: a huge message is not held whole, and what follows it arrives', async (t) => {
  const { url } = await brokerFor(t);
  const settings = z.object(brokerKeys).parse({ version: '3.1.1' });
  const got: Buffer[] = [];
  const received = ({ payload }) => got.push(payload);
  const client = await connectBroker({ url, settings, clientId: 'a', timeoutMs: 60_000, signal: t.signal, received });
  await client.subscribe('a', 1);
  const payloads = [Buffer.alloc(3_000_000, 'x'), 'next'];
  await client.publishAll(payloads.map((payload) => ({ topic: 'a', payload, qos: 1, retain: false })));
  await waitFor('both', () => got.length === 2);
  assert.ok(got[0].length > 256 * 1024 && got[0].length < 500_000, `it has ${got[0].length} bytes`);
  assert.equal(`${got[1]}`, 'next');
  await client.close();
});

for (const version of ['3.1.1', '5'])
  test(`MQTT ${version}: a retained value is cleared if the broker refuses even the Bad one in its place`, async (t) => {
    const { url } = await brokerFor(t, { config: 'max_packet_size 250' });
    const press = deviceOf('press', ['a', 'n'.repeat(50)]);
    const topic = `mill/${press.tags[1].path}`;
    const sink = await connectSink(t, { url, version }, [press]);
    await sink.send(scanOf(press, 1, 1));
    assert.equal((await retainedAt(t, url))[topic].status, 'Good');
    await sink.send(scanOf(press, 2, 'x'.repeat(300)));
    const held = await retainedAt(t, url);
    assert.deepEqual([held[topic], held['mill/press/a'].value, sink.refusals.length], [undefined, 2, 1]);
  });
