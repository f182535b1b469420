// What only TwinCAT does: downloads, restarts, handles, and several runtimes behind one router.
import assert from 'node:assert/strict';
import { it } from 'node:test';
import fc from 'fast-check';
import { Status } from '../../libs/core/values/status.ts';
import { startAdsSimulator } from '../../services/driver-ads/simulator/index.ts';
import { At, Code, Group, replyFrame, words } from '../../services/driver-ads/wire.ts';
import { type Fault, faults, rewrite } from '../support/fault-proxy.ts';
import { waitFor } from '../support/wait.ts';
import {
  contiguousTags,
  follows,
  mapValues,
  numbered,
  resolveDevices,
  sampleTags,
  sampleValues,
  startHost,
  startRig,
  writable,
} from './rig.ts';
import { twincat } from './subjects/ads.ts';

const tags = mapValues(contiguousTags(twincat, 8), writable);
const values = numbered(tags, 1);
const onlyWhenAsked = { scan: '1h' };
const groupOf = (request: Buffer) => request.readUInt32LE(At.data);
const held = (rig) => mapValues(tags, (_keys, tag) => rig.get(tag));

async function startWords(t, more = {}) {
  const rig = await startRig(t, twincat, { tags, values, ...more });
  await rig.shows(values);
  return rig;
}

/** Does `fault` to the reply to the next request that `matches`. */
function once(rig, matches: (request: Buffer) => boolean, fault: Fault) {
  rig.proxy.everyReply((reply, wire) => {
    if (!matches(rig.proxy.seen.requests.at(-1))) return wire.send(reply);
    rig.proxy.everyReply(faults.none);
    return fault(reply, wire);
  });
}

for (const event of ['download', 'restart']) {
  it(`shows no other variable's value after a ${event}`, async (t) => {
    const rig = await startWords(t);
    for (const round of [100, 200, 300]) {
      rig.simulator[event]();
      await follows(rig, numbered(tags, round));
    }
    assert.deepEqual(rig.failures(), []);
    assert.equal(rig.simulator.counts().connections, 1);
  });

  it(`writes the right variable when a ${event} came since the last scan`, async (t) => {
    const rig = await startWords(t, { keys: onlyWhenAsked });
    rig.simulator[event]();
    assert.deepEqual(await rig.write({ t5: 55 }), ['Good']);
    assert.deepEqual(held(rig), { ...values, t5: 55 });
    assert.equal(rig.simulator.counts().writes, 1);
  });
}

it('follows a download on a TwinCAT that counts no restarts', async (t) => {
  const rig = await startWords(t, { simulate: (options) => startAdsSimulator({ ...options, countsRestarts: false }) });
  rig.simulator.download();
  await follows(rig, numbered(tags, 100));
  assert.deepEqual(rig.failures(), []);
});

it('resolves every symbol again after a reboot that only the lost connection shows', async (t) => {
  const rig = await startWords(t, { simulate: (options) => startAdsSimulator({ ...options, countsRestarts: false }) });
  rig.proxy.setMode('reset');
  await rig.turns(Status.BadCommunicationError);
  rig.simulator.restart();
  rig.proxy.setMode('pass');
  await follows(rig, numbered(tags, 100));
});

it('keeps nothing that it resolved while a download came', async (t) => {
  const downloadNow = (rig) => (reply, wire) => {
    rig.simulator.download();
    return wire.send(reply);
  };
  const prepare = (rig) => once(rig, (request) => groupOf(request) === Group.sumReadWrite, downloadNow(rig));
  assert.deepEqual((await startWords(t, { prepare })).failures(), []);
});

it('changes nothing when a download comes between the last check and the write', async (t) => {
  const rig = await startWords(t, { keys: onlyWhenAsked });
  once(
    rig,
    (request) => groupOf(request) === Group.sumRead,
    (reply, wire) => {
      rig.simulator.download();
      return wire.send(reply);
    },
  );
  assert.deepEqual(await rig.write({ t5: 55 }), ['BadDeviceFailure']);
  assert.deepEqual(held(rig), values);
});

it('writes a batch in one sum command, with a status each, and leaves no handle behind', async (t) => {
  const all = { ...sampleTags(twincat), missing: writable(twincat.missing) };
  const options = { tags: all, held: sampleTags(twincat), values: sampleValues(twincat, 0), keys: onlyWhenAsked };
  const rig = await startRig(t, twincat, options);
  await rig.shows(sampleValues(twincat, 0));
  assert.deepEqual(await rig.write({ int8: 1, uint32: 2, float32: 3 }), ['Good', 'Good', 'Good']);
  assert.equal(rig.simulator.counts().writes, 1);
  const statuses = await rig.write({ int8: 4, missing: 5, string: '温', uint32: 6 });
  assert.deepEqual(statuses, ['Good', 'BadConfigurationError', 'BadOutOfRange', 'Good']);
  await rig.shows({ int8: 4, uint32: 6 });
  await waitFor('the handles to be released', () => rig.simulator.openHandles() === 0);
});

it('refuses a tag whose type is not that of its variable, and says which to use', async (t) => {
  const cases = {
    sameSize: [{ address: 'MAIN.level', type: 'uint32' }, /is REAL in the PLC: use type float32$/],
    scalar: [{ address: 'MAIN.curve', type: 'float32' }, /use type float32 with count 3/],
    array: [{ address: 'MAIN.run', type: 'bool', count: 1 }, /without count/],
    structure: [{ address: 'GVL.axes[1]', type: 'int32' }, /type bytes with length 12/],
    bit: [{ address: 'MAIN.counter.16' }, /no bit 16/],
  };
  const rig = await startRig(t, twincat, {
    tags: { ...mapValues(cases, ([keys]) => keys), sameSize: writable(cases.sameSize[0]) },
    held: sampleTags(twincat),
  });
  await rig.turns(Status.BadConfigurationError);
  for (const [tag, [, reason]] of Object.entries(cases)) assert.match(rig.sample(tag).reason, reason);
  assert.deepEqual(await rig.write({ sameSize: 1 }), ['BadConfigurationError']);
  assert.equal(rig.simulator.counts().writes, 0);
});

it('reads the bits of an integer, wide strings, long times, and a symbol with a long comment', async (t) => {
  const bits = Object.fromEntries([0, 1, 2, 3, 4, 5, 6, 7].map((bit) => [`b${bit}`, { address: `MAIN.word.${bit}` }]));
  const others = {
    word: { address: 'MAIN.word', type: 'uint16', description: 'long '.repeat(150) },
    wide: writable({ address: 'MAIN.wide', type: 'string' }),
    stamp: { address: 'MAIN.stamp', type: 'datetime' },
  };
  const plcTypes = { 'MAIN.wide': 'WSTRING(2)', 'MAIN.stamp': 'LDT' };
  const start = { word: 0xa5, wide: '温度', stamp: new Date('2026-03-01T06:00:00.123Z') };
  const simulate = (options) => startAdsSimulator({ ...options, plcTypes });
  const rig = await startRig(t, twincat, { tags: { ...bits, ...others }, values: start, simulate });
  await rig.shows({ ...start, ...mapValues(bits, (_keys, name) => '0257'.includes(name[1])) });
  assert.deepEqual(await rig.write({ wide: 'abc' }), ['BadOutOfRange']);
});

it('serves the runtimes of one PLC over one connection, and names a wrong port or Net ID', async (t) => {
  const devicesAt = (port, extra = {}) =>
    resolveDevices(
      twincat,
      mapValues({ first: {}, second: { amsPort: 852 }, ...extra }, (keys) => ({
        ...twincat.device(port),
        tags,
        ...keys,
      })),
    );
  const simulator = await startAdsSimulator({ host: '127.0.0.1', port: 0, devices: devicesAt(1) });
  t.after(() => simulator.close());
  simulator.set('second', 't0', 2);
  const { host } = await startHost(t, twincat);
  const wrong = { port: { amsPort: 801 }, netId: { amsNetId: '1.2.3.4.1.1' } };
  const devices = new Map(devicesAt(simulator.port, wrong).map((device) => [device.name, device]));
  const sound = ['first', 'second'].map((name) => host.run(devices.get(name)));
  const read = async () =>
    (await Promise.all(sound.map((runner) => runner.read(['t0'], 0)))).map(([{ value }]) => value);
  assert.deepEqual(await read(), [0, 2]);
  assert.equal(simulator.counts().connections, 1);

  for (const [name, hint] of [
    ['port', /check amsPort/],
    ['netId', /set amsNetId/],
  ]) {
    const runner = host.run(devices.get(name));
    await waitFor('the fault', () => runner.status.state === 'Faulted');
    assert.match(runner.status.detail, hint);
  }
  assert.deepEqual(await read(), [0, 2]);
});

it('names the route when the PLC hangs up without a word', async (t) => {
  const prepare = ({ proxy }) => proxy.everyReply(faults.reset);
  const rig = await startRig(t, twincat, { tags, keys: { localAmsNetId: '10.1.2.3.1.1' }, prepare });
  await waitFor('the hint', () => /route to AMS Net ID 10\.1\.2\.3\.1\.1 at 127/.test(rig.runner.status.detail));
});

it("passes over a router's notes and notifications", async (t) => {
  const note = Buffer.concat([Buffer.of(0x01, 0x10), words(4, 1)]);
  const notification = (reply) => Buffer.from(reply).fill(Buffer.of(8, 0, 4, 0), At.command, At.dataLength);
  const prepare = ({ proxy }) =>
    proxy.everyReply(rewrite((reply) => Buffer.concat([note, notification(reply), reply])));
  assert.deepEqual((await startWords(t, { prepare })).failures(), []);
});

it('fails a request that is refused with an absurd length, and says why', async (t) => {
  const rig = await startWords(t);
  const refuse = () => replyFrame(rig.proxy.seen.requests.at(-1), words(Code.accessDenied, 0xffffffff));
  once(rig, (request) => groupOf(request) === Group.sumRead, rewrite(refuse));
  await waitFor('the failure', () => /Access denied/.test(rig.failures()[0]?.reason));
  await follows(rig, numbered(tags, 100));
});

it('shows no wrong value whatever happens to the framing of its replies', async (t) => {
  const rig = await startWords(t, { keys: { scan: '10ms', timeout: '150ms' } });
  const damage = fc.record({
    skip: fc.nat(4),
    at: fc.nat(At.data + 7),
    mask: fc.integer({ min: 1, max: 255 }),
    cut: fc.nat(3),
  });
  for (const { skip, at, mask, cut } of fc.sample(damage, { seed: 851, numRuns: 30 })) {
    for (let reply = 0; reply < skip; reply++) void rig.proxy.nextReply(faults.none);
    const flip = (reply) => reply.fill(reply[at] ^ mask, at, at + 1);
    await rig.proxy.nextReply(rewrite((reply) => (cut === 0 ? reply.subarray(0, at + 1) : flip(reply))));
  }
  await follows(rig, numbered(tags, 100));
  assert.ok(rig.failures().length > 0);
});

it('scans 10,000 tags in 21 sum reads, each followed by the count of restarts', async (t) => {
  const many = Object.fromEntries(
    Array.from({ length: 10_000 }, (_, index) => [`t${index}`, { address: `GVL.value${index}`, type: 'float32' }]),
  );
  const rig = await startRig(t, twincat, { tags: many, values: numbered(many, 1), keys: onlyWhenAsked });
  await rig.runner.read(Object.keys(many), 0);
  await waitFor('the first scan', () => rig.runner.status.state === 'Running');
  const before = rig.proxy.seen.requests.length;
  const samples = await rig.runner.read(Object.keys(many), 0);
  const groups = rig.proxy.seen.requests.slice(before).map(groupOf);
  assert.deepEqual([groups.filter((group) => group === Group.sumRead).length, groups.length], [21, 42]);
  assert.ok(samples.every(({ value }, index) => value === index + 1));
});
