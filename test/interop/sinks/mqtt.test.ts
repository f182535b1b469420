// What the MQTT sink puts on Mosquitto, and what it leaves there.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Status } from '../../../libs/core/values/status.ts';
import { waitFor } from '../../support/wait.ts';
import { brokerFor, connectSink, deviceOf, retainedAt, scanOf, startReader, statusTopic } from './mqtt-rig.ts';

const press = deviceOf('press', ['a', 'b']);

for (const version of ['3.1.1', '5']) {
  test(`MQTT ${version}: awkward names keep to their own topics`, async (t) => {
    const { url } = await brokerFor(t);
    const names = ['a+b', '#', '%23', 'x/+/y', '$SYS', 'nul\0', 'c1\u0085', 'non\uffff', 'Öl 🛢', '{tag}', '$&'];
    const device = deviceOf('$SYS', [...names, `${'deep/'.repeat(250)}x`]);
    const sink = await connectSink(t, { url, version, topic: '{path}' }, [device]);
    await sink.send(scanOf(device, ...device.tags.map((_, at) => at)));
    const { [statusTopic]: _, ...held } = await retainedAt(t, url);
    assert.deepEqual(
      Object.entries(held)
        .map(([topic, { path }]) => [decodeURIComponent(topic), path])
        .sort(),
      names.map((name) => [`$SYS/${name}`, `$SYS/${name}`]).sort(),
    );
    assert.match(`${sink.refusals}`, /^1,.*more than 200 levels$/);
  });

  test(`MQTT ${version}: the status tells of the backlog, outlasts a late will, and ends offline`, async (t) => {
    const { url } = await brokerFor(t);
    const reader = await startReader(t, url);
    const untilStatus = (state: string, behind?: boolean) =>
      waitFor(state, async () => {
        await reader.settled();
        const { json } = reader.on(statusTopic).at(-1);
        return json.state === state && json.behind === behind;
      });
    const old = await connectSink(t, { url, version, clientId: 'old' }, [press]);
    await untilStatus('online', true);
    const next = await connectSink(t, { url, version }, [press]);
    await next.connection.caughtUp(true);
    old.end.abort();
    await waitFor('the late will', () => reader.on(statusTopic).some(({ json }) => json.state === 'offline'));
    await untilStatus('online', false);
    next.end.abort();
    await untilStatus('offline');
    await (await connectSink(t, { url, version }, [press])).connection.close(false);
    assert.deepEqual(await retainedAt(t, url), { [statusTopic]: { state: 'offline', plant: 'mill', sink: 'uns' } });
  });
}

test('a retained value goes with its tag, its topic or its sink, even if the sink was down', async (t) => {
  const { url } = await brokerFor(t);
  const records = new Map();
  const topics = async () => Object.keys(await retainedAt(t, url)).sort();
  const three = deviceOf('press', ['a', 'b', 'c']);
  const first = await connectSink(t, { url }, [three], { records });
  await first.send(scanOf(three, 1, 2, 3));
  await first.connection.select([press]);
  await first.send(scanOf(three, 4, 5, 6));
  assert.deepEqual(await topics(), [statusTopic, 'mill/press/a', 'mill/press/b']);
  first.end.abort();

  const one = deviceOf('press', ['a']);
  const second = await connectSink(t, { url }, [one], { records });
  await second.send(scanOf(press, 7, 8));
  assert.deepEqual(await topics(), [statusTopic, 'mill/press/a']);
  await second.connection.close(false);

  const third = await connectSink(t, { url, topic: 'new/{area}/{device}/{tag}' }, [one], { records });
  await third.send(scanOf(one, 9));
  assert.deepEqual(await topics(), ['new/_sinks/uns/status', 'new/press/a']);
  await third.connection.close(true);
  assert.deepEqual(await topics(), []);
});

test('payload: device is one message a scan, which is never retained, and neither is an alarm', async (t) => {
  const { url } = await brokerFor(t);
  const reader = await startReader(t, url);
  const records = new Map();
  const before = await connectSink(t, { url }, [press], { records });
  await before.send(scanOf(press, 1, 2));
  await before.connection.close(false);
  const sink = await connectSink(t, { url, payload: 'device' }, [press], { records });
  const event = { id: 'ab', alarm: 'press/too#hot', device: 'press', time: 0, quality: Status.Good };
  await sink.send(scanOf(press, 3, 4), scanOf(press, undefined, 5), { kind: 'alarm', event });
  await reader.settled();
  assert.deepEqual(
    reader.on('mill/press').map(({ json }) => json.values),
    [{ a: 3, b: 4 }, { b: 5 }],
  );
  const [{ json }] = reader.on('mill/_sinks/uns/alarms/press/too%23hot');
  assert.deepEqual(json, { ...event, time: '1970-01-01T00:00:00.000Z', quality: 'Good' });
  assert.deepEqual(Object.keys(await retainedAt(t, url)), [statusTopic]);
});

test('it keeps to a broker that offers only QoS 0, and retains nothing', async (t) => {
  const { url } = await brokerFor(t, { config: 'max_qos 0\nretain_available false' });
  const reader = await startReader(t, url);
  const sink = await connectSink(t, { url }, [press]);
  await sink.send(scanOf(press, 1), scanOf(press, 2));
  await waitFor('both', () => reader.on('mill/press/a').length === 2);
  assert.deepEqual([sink.refusals, sink.end.signal.aborted], [[], false]);
});
