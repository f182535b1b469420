import assert from 'node:assert/strict';
import { join } from 'node:path';
import { it } from 'node:test';
import { statusName } from '../../../libs/core/values/status.ts';
import { startAdsSimulator } from '../../../services/driver-ads/simulator/index.ts';
import { mapValues, resolveDevices, sampleTags, sampleValues, startHost, writable } from '../../conformance/rig.ts';
import { twincat } from '../../conformance/subjects/ads.ts';
import { runPython, spawnPython } from '../support.ts';

/** Each tag's keys, what server.py starts with, and what is then written. */
const variables = {
  run: [{ address: 'MAIN.run', type: 'bool' }, true, false],
  counter: [{ address: 'MAIN.counter', type: 'int16' }, -12345, 7],
  total: [{ address: 'MAIN.total', type: 'int64' }, 2n ** 53n + 1n, -(2n ** 63n)],
  level: [{ address: 'MAIN.level', type: 'float32' }, 229, -0.5],
  pos: [{ address: 'GVL.axes[2].pos', type: 'float64' }, -0.1, Math.PI],
  text: [{ address: 'MAIN.text', type: 'string' }, 'Größe €', 'ok'],
  wide: [{ address: 'MAIN.wide', type: 'string' }, '温度', 'Ω'],
  curve: [{ address: 'MAIN.curve', type: 'int32', count: 3 }, [1, -2, 3], [4, 5, -6]],
};

it("reads and writes pyads' test server", async (t) => {
  const server = spawnPython([join(import.meta.dirname, 'server.py')]);
  t.after(() => server.stop('SIGKILL'));
  const [, port] = await server.waitForOutput(/port (\d+)\n/);
  const tags = { ...mapValues(variables, ([keys]) => writable(keys)), missing: twincat.missing };
  const plc = { host: '127.0.0.1', port: Number(port), scan: '1h', timeout: '30s', tags };
  const runner = (await startHost(t, twincat)).host.run(resolveDevices(twincat, { plc })[0]);
  const read = async () =>
    (await runner.read(Object.keys(tags), 0)).map(({ status, value }) => value ?? statusName(status));
  const column = (which: number) => Object.values(variables).map((row) => row[which]);

  assert.deepEqual(await read(), [...column(1), 'BadConfigurationError']);
  const outcomes = await runner.write(Object.entries(variables).map(([tag, row]) => ({ tag, value: row[2] })));
  assert.deepEqual(
    outcomes.map(({ status }) => statusName(status)),
    Array(8).fill('Good'),
  );
  assert.deepEqual(await read(), [...column(2), 'BadConfigurationError']);
});

it("serves pyads' client from the simulator", async (t) => {
  const devices = resolveDevices(twincat, { plc: { ...twincat.device(1), tags: sampleTags(twincat) } });
  const simulator = await startAdsSimulator({ host: '127.0.0.1', port: 0, devices });
  t.after(() => simulator.close());
  for (const [tag, value] of Object.entries(sampleValues(twincat, 0))) simulator.set('plc', tag, value);

  const { code, stdout, stderr } = await runPython([join(import.meta.dirname, 'client.py'), String(simulator.port)]);
  assert.equal(code, 0, stderr);
  const { symbols, ...seen } = JSON.parse(/^\{.*/m.exec(stdout)[0]);
  assert.deepEqual(seen, {
    state: 5,
    byHandle: 65535,
    sumRead: { 'MAIN.level': 229, 'GVL.axes[2].pos': Math.PI, 'MAIN.curve': [1, 2, 3] },
    missing: 1808,
  });
  assert.equal(symbols['MAIN.curve'], 'ARRAY [1..3] OF REAL');
  assert.deepEqual(
    ['int8', 'float32', 'int32'].map((tag) => simulator.get('plc', tag)),
    [5, 1.5, -7],
  );
});
