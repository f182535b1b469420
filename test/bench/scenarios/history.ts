import assert from 'node:assert/strict';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Scenario } from '../support/bench.ts';
import { warmUp } from '../support/changes.ts';
import { numbered, type PlantSize, plantText, tagsIn } from '../support/plant.ts';
import { startPlcs } from '../support/plcs.ts';
import { startMeasuredGateway } from '../support/rig.ts';
import { measure } from '../support/usage.ts';

const daySeconds = 86_400;

// The harness loads every scenario to list it, so these are imported when they are needed.
const openStore = async (file) =>
  new (await import('../../../services/historian/sqlite/sqlite-store.ts')).SqliteStore(file, 0);

/** In the pieces in which the historian would have written it. */
async function storeDay(file: string, path: string, startMs: number) {
  const store = await openStore(file);
  for (let first = 0; first < daySeconds; first += 60) {
    const sampleAt = (second) => ({ timeMs: startMs + 1000 * second, value: Math.fround(Math.sin(second)), status: 0 });
    await store.write({ samples: new Map([[path, numbered(60).map((at) => sampleAt(first + at))]]), notes: {} });
  }
  store.close();
}

/** The time that node-opcua's client takes for all pages, three times over. */
async function readDay(url: string, path: string, startMs: number) {
  const { connectUa } = await import('../../support/opcua-client.ts');
  const { HistoryReadRequest, ReadRawModifiedDetails } = await import('node-opcua');
  const ua = await connectUa(url);
  const nodeId = await ua.nodeId(path);
  const span = { startTime: new Date(startMs), endTime: new Date(startMs + 1000 * daySeconds) };
  const historyReadDetails = new ReadRawModifiedDetails({ ...span, isReadModified: false, returnBounds: false });
  const times = [];
  while (times.length < 3) {
    const began = performance.now();
    let [count, continuationPoint] = [0, undefined];
    do {
      const nodesToRead = [{ nodeId, continuationPoint }];
      const request = new HistoryReadRequest({ historyReadDetails, nodesToRead, timestampsToReturn: 0 });
      const [result] = (await ua.session.historyRead(request)).results;
      count += result.historyData.dataValues.length;
      continuationPoint = result.continuationPoint;
    } while (continuationPoint?.length);
    assert.equal(count, daySeconds);
    times.push(performance.now() - began);
  }
  await ua.close();
  return times;
}

/** Adds the driver's CPU for each change that it read. Two runs compare by that even if one has missed scans. */
async function measureScans(title: string, gateway, { tagsPerDevice }: PlantSize, seconds: number) {
  const before = await gateway.deviceMetrics();
  const { of } = await measure(title, gateway.processes, seconds);
  const changes = ((await gateway.deviceMetrics()).scans_total - before.scans_total) * tagsPerDevice;
  return { of, changesASecond: changes / seconds, microsecondsEach: (1e6 * of.driver.cpuSeconds) / changes };
}

async function measureUnrecorded(plant: string, size: PlantSize, seconds: number) {
  const gateway = await startMeasuredGateway({ plant });
  await warmUp();
  const usage = await measureScans('not recording', gateway, size, seconds);
  const { http } = (await gateway.manage('ListFleet')).find(({ service }) => service === 'driver');
  assert.match(await (await fetch(`http://${http}/metrics`)).text(), /^tagbridge_history_sent_samples_total 0$/m);
  assert.equal(gateway.processes.historian, undefined);
  await gateway.stop();
  return usage;
}

export default {
  order: 60,
  about:
    '10 devices of 10,100 recorded float32 tags, all changing each second, after the same plant without history. Meanwhile an OPC UA client reads a stored day of one tag.',
  limitSeconds: 230,
  async run({ sized, seconds, record, folder }) {
    const size = { devices: 10, tagsPerDevice: sized(10_100) };
    const file = join(folder, 'history', 'history.sqlite');
    const dayStartMs = Date.now() - 2000 * daySeconds;
    await storeDay(file, 'd0/t0', dayStartMs);
    const bytesBefore = statSync(file).size;
    const plcs = await startPlcs(size, { stamped: true });
    const unrecorded = plantText(plcs.ports, size);
    const without = await measureUnrecorded(unrecorded, size, seconds(30));
    const plant = unrecorded.replaceAll('        tags:', '        history: true\n        tags:');
    const gateway = await startMeasuredGateway({ plant, dataDir: folder });
    const { http } = (await gateway.manage('ListFleet')).find(({ service }) => service === 'historian');
    const taken = async () => (await (await fetch(`http://${http}/api/status`)).json()).history.samples;
    await warmUp();

    const newest = { path: 'd9/t0', from: '2200-01-01T00:00:00Z', to: '2000-01-01T00:00:00Z', limit: 1 };
    let [lagMs, measuring] = [0, true];
    const watching = (async () => {
      for (; measuring; await sleep(500)) {
        const { samples } = await gateway.manage('ReadHistory', newest);
        lagMs = Math.max(lagMs, Date.now() - Date.parse(samples[0].time));
      }
    })();
    const [takenBefore, began] = [await taken(), performance.now()];
    // Long enough for a write to the database.
    const { of, changesASecond, microsecondsEach } = await measureScans('recording', gateway, size, seconds(60));
    const rate = ((await taken()) - takenBefore) / ((performance.now() - began) / 1000);
    measuring = false;
    await watching;
    record({ id: 'polled', label: 'Changes that the driver read', value: changesASecond, unit: 'a second' });
    record({ id: 'rate', label: 'Samples recorded', value: rate, unit: 'a second', atLeast: sized(100_000) });
    record({
      id: 'lag',
      label: 'Age of the newest readable sample, at worst',
      value: lagMs / 1000,
      unit: 's',
      atMost: 5,
    });
    record({ id: 'historian cpu', label: 'CPU of historian', value: of.historian.cores, unit: 'core' });
    record({ id: 'historian memory', label: 'Memory of historian', value: of.historian.megabytes, unit: 'MB' });
    record({ id: 'driver cpu', label: 'CPU of driver', value: of.driver.cores, unit: 'core' });
    record({
      id: 'driver cpu unrecorded',
      label: 'CPU of driver without history',
      value: without.of.driver.cores,
      unit: 'core',
    });
    const cost = microsecondsEach - without.microsecondsEach;
    record({ id: 'cost', label: 'CPU of driver for each recorded change', value: cost, unit: 'µs', atMost: 1 });

    const times = await readDay(gateway.opcuaUrl, 'd0/t0', dayStartMs);
    const note = `the median of three; the first took ${Math.round(times[0])} ms`;
    const value = times.toSorted((a, b) => a - b)[1];
    record({ id: 'day', label: 'Reading 86,400 samples over OPC UA', value, unit: 'ms', atMost: 500, note });

    await gateway.stop();
    await plcs.close();
    const store = await openStore(file);
    const stored = [...store.paths()].reduce(
      (sum, path) => sum + [...store.samples(path, 0, false)].length,
      -daySeconds,
    );
    store.close();
    assert.ok(stored >= takenBefore + tagsIn(size));
    const bytes = (statSync(file).size - bytesBefore) / stored;
    record({ id: 'size', label: 'Disk for each sample', value: bytes, unit: 'bytes', atMost: 30 });
  },
} satisfies Scenario;
