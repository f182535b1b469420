// The reader, writer and catalog against the simulator's controller, with no socket between them.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { Status, StatusError, statusName } from '../../libs/core/values/status.ts';
import { SimulatorActivity } from '../../libs/hosts/driver-kit/simulator-server.ts';
import { buildReply, failure, parseReply, parseRequest } from '../../libs/hosts/ethernet-ip/cip.ts';
import { anyDamage, idleOperation } from '../../test/support/fuzz.ts';
import { browse } from './browse.ts';
import { Catalog } from './catalog.ts';
import { decodeTag } from './codec.ts';
import { tagRead } from './planner.ts';
import { resolveTag } from './point.ts';
import { Reader } from './reader.ts';
import { deviceKeys } from './settings.ts';
import { createController } from './simulator/controller.ts';
import { Declarations } from './simulator/declare.ts';
import { Memory } from './simulator/memory.ts';
import { fromImage, toImage } from './wire-types.ts';
import { writeTags } from './writer.ts';

const settings = deviceKeys.parse({ host: 'plc' });
const resolve = (tag) => ({ index: 0, ...resolveTag(tag, settings) });
const seeded = { seed: 17, numRuns: 200 };

function connect(held) {
  const memory = new Memory(
    new Declarations(
      held.map((tag) => resolve(tag).point),
      false,
    ),
  );
  const controller = createController({ name: 'plc', settings }, memory, new SimulatorActivity(), false);
  const channel = {
    messageSize: 498,
    spoil: (reply: Buffer, _request: Buffer) => reply,
    async request(request: Buffer) {
      assert.ok(request.length <= 498);
      const reply = buildReply(request[0], controller.serve(parseRequest(request), 498));
      assert.ok(reply.length <= 498);
      return parseReply(channel.spoil(reply, request), request);
    },
  };
  const reader = new Reader(channel, false);
  return {
    channel,
    async read(...tags) {
      const resolved = tags.map(resolve);
      const readings = await reader.read(
        resolved.map(({ point }) => tagRead(point)),
        idleOperation,
      );
      return readings.map((found, at) =>
        found instanceof StatusError ? found : decodeTag(resolved[at], found.image, 0),
      );
    },
    write: (...writes) =>
      writeTags(
        writes.map(([tag, value, firstElement]) => ({ tag: resolve(tag), value, firstElement })),
        channel,
        reader,
        idleOperation,
      ),
    browse: (root = '') => browse(new Catalog(channel, idleOperation), root, false),
  };
}

test('any run of any array can be written and read, in fragments if need be, and the rest stays', async () => {
  const kinds = [
    ['A[5]', 'bool', false, fc.boolean()],
    ['A[0]', 'int8', 0, fc.integer({ min: -128, max: 127 })],
    ['A[1,0]', 'uint32', 0, fc.nat()],
    ['A', 'int64', 0n, fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n)],
    ['A[2]', 'float64', 0, fc.double()],
    ['A', 'datetime', new Date(0), fc.date({ min: new Date(0), max: new Date('2999-01-01'), noInvalidDate: true })],
    ['A', 'string', '', fc.string({ maxLength: 82 })],
  ];
  for (const [address, type, zero, anyValue] of kinds) {
    const tag = { address, type, count: 300 };
    const anyRun = fc.tuple(fc.nat(149), fc.array(anyValue, { minLength: 1, maxLength: 150, size: 'max' }));
    const property = fc.asyncProperty(fc.array(anyRun, { minLength: 2, maxLength: 2 }), async (runs) => {
      const plc = connect([tag]);
      const expected = Array(300).fill(zero);
      for (const [first, values] of runs) {
        assert.deepEqual(await plc.write([tag, values, first]), [{ status: Status.Good }]);
        expected.splice(first, values.length, ...values);
      }
      assert.deepEqual(await plc.read(tag), [expected]);
    });
    await fc.assert(property, { ...seeded, numRuns: 15 });
  }
});

const held = [
  { address: 'Speed', type: 'float32' },
  { address: 'Word', type: 'int16' },
  { address: 'Counts', type: 'int32', count: 4 },
  { address: 'Alarms', type: 'bool', count: 64 },
  { address: 'Batch', type: 'string' },
  { address: 'Short', type: 'string', length: 20 },
  ...['A', 'B', 'C'].map((member) => ({ address: `Triple.${member}` })),
  { address: 'Big.Values', count: 500 },
  { address: 'Program:Main.Motor[1].Run', type: 'bool' },
];

test('a tag of the wrong type is refused with the mend, for reads and writes, and spoils no other', async () => {
  const cases = [
    [{ address: 'Speed' }, 1, /Speed is REAL in the controller: set type: float32/],
    [{ address: 'Speed.3' }, true, /has no bits/],
    [{ address: 'Counts[33]', type: 'bool' }, true, /is DINT/],
    [{ address: 'Alarms[1]', type: 'uint32' }, 1, /is a BOOL array/],
    [{ address: 'Alarms', type: 'bool' }, true, /is a BOOL array/],
    [{ address: 'Batch' }, 1, /set type: string/],
    [{ address: 'Batch', type: 'string', length: 84 }, 'x', /STRING of 82/],
    [{ address: 'Short', type: 'string' }, 'x', /set length/],
    [{ address: 'Triple', type: 'string', length: 8 }, 'x', /is no string/],
    [{ address: 'Big' }, 1, /is a structure/],
    [{ address: 'Counts[2]', count: 3 }, [1, 2, 3], /array ends/],
    [{ address: 'Gone' }, 1, /no such tag/],
  ];
  const plc = connect(held);
  for (const [tag, value, reason] of cases) {
    const [refusal, neighbour] = await plc.read(tag, held[1]);
    assert.deepEqual([refusal.status, neighbour], [Status.BadConfigurationError, 0], tag.address);
    assert.match(refusal.message, reason);
    assert.deepEqual(await plc.write([tag, value]), [{ status: refusal.status, reason: refusal.message }]);
  }
  assert.match((await plc.write([{ address: 'Word.16' }, true]))[0].reason, /has bits 0 to 15/);
  assert.equal((await plc.write([held[4], '温度']))[0].status, Status.BadOutOfRange);
  assert.deepEqual(await plc.read(held[0], held[2], held[4]), [0, [0, 0, 0, 0], '']);
});

test('a bit is written by Read-Modify-Write, with masks as wide as its integer', async () => {
  const plc = connect(held);
  const sent = [];
  plc.channel.spoil = (reply, request) => sent.push(request.toString('hex')) && reply;
  await plc.write([{ address: 'Word.9' }, true]);
  await plc.write([{ address: 'Word.9' }, false]);
  const head = `4e039104${Buffer.from('Word').toString('hex')}0200`;
  assert.deepEqual([sent[1], sent[3]], [`${head}0002ffff`, `${head}0000fffd`]);
});

test('writes share a packet up to the first that cannot be sent', async () => {
  const plc = connect(held);
  const outcomes = await plc.write([held[0], 1.5], [held[1], 2], [{ address: 'Gone' }, 3], [held[4], 'x']);
  assert.deepEqual(
    outcomes.map(({ status }) => statusName(status)),
    ['Good', 'Good'],
  );
  assert.deepEqual(await plc.read(held[0], held[1], held[4]), [1.5, 2, '']);

  plc.channel.spoil = (reply, [service]) => (service === 0x4d ? buildReply(service, failure(0x0f)) : reply);
  assert.equal((await plc.write([held[1], 3]))[0].status, Status.BadNotWritable);
});

test('a string whose LEN is past its end is Bad', async () => {
  const plc = connect(held);
  await plc.write([{ address: 'Batch.LEN' }, 83]);
  await assert.rejects(plc.read(held[4]), { status: Status.BadDeviceFailure });
});

test('an LDT counts nanoseconds', () => {
  const tag = resolve({ address: 'At', type: 'datetime' });
  const nanoseconds = Buffer.from(new BigInt64Array([1_700_000_000_123_000_000n]).buffer);
  const image = toImage(tag.point, { code: 0xcc }, nanoseconds);
  assert.deepEqual(decodeTag(tag, image, 0), new Date(1_700_000_000_123));
  assert.deepEqual(fromImage({ code: 0xcc }, image), nanoseconds);
});

test('a LINT of nanoseconds is no time', () => {
  const image = Buffer.from(new BigInt64Array([1_700_000_000_123_000_000n]).buffer);
  const tag = resolve({ address: 'At', type: 'datetime' });
  assert.throws(() => decodeTag(tag, image, 0), { status: Status.BadDeviceFailure });
});

test('browses a list of many pages, and from a root', async () => {
  const many = Array.from({ length: 200 }, (_, at) => ({ address: `Value_${at}` }));
  const plc = connect([...held, ...many, { address: 'Grid[1,2]' }, { address: 'Local:1:I.Data' }]);
  const addresses = async (root) => (await plc.browse(root)).map(({ address }) => address);
  assert.equal((await addresses('')).length, 215);
  assert.deepEqual(await addresses('program:main'), ['Program:Main.Motor[0].Run', 'Program:Main.Motor[1].Run']);
  assert.deepEqual(await addresses('Program:Main.Motor[1]'), ['Program:Main.Motor[1].Run']);
  assert.deepEqual(await addresses('Value_1'), ['Value_1']);
  assert.deepEqual(await addresses('Grid'), ['Grid[0,0]', 'Grid[1,0]']);
  await assert.rejects(plc.browse('Nothing'), /no tags under "Nothing"/);
});

test('fuzz: a spoiled reply to a read gives an error, or values that differ only where their own bytes do', async () => {
  const tags = [held[0], held[1], held[2], held[3], held[5]];
  const values = [1.5, -2, [3, 4, 5, 6], Array.from({ length: 64 }, (_, at) => at % 3 === 0), 'twenty characters..!'];
  const plc = connect(held);
  for (const [at, tag] of tags.entries()) await plc.write([tag, values[at]]);
  const property = fc.asyncProperty(
    anyDamage,
    fc.subarray([0, 1, 2, 3, 4], { minLength: 1 }),
    async (damage, chosen) => {
      let mayDiffer = 0;
      plc.channel.spoil = (reply) => {
        plc.channel.spoil = (next) => next;
        if (damage(reply).length === reply.length) mayDiffer = 1;
        return damage(reply);
      };
      const found = await plc.read(...chosen.map((at) => tags[at])).catch(() => []);
      const wrong = found.filter((value, at) => !(value instanceof Error) && `${value}` !== `${values[chosen[at]]}`);
      assert.ok(wrong.length <= mayDiffer, `${wrong}`);
    },
  );
  await fc.assert(property, { ...seeded, numRuns: 600 });
});

test('fuzz: spoiled fragments and tag lists end', async () => {
  const plc = connect(held);
  const property = fc.asyncProperty(anyDamage, fc.nat(14), fc.boolean(), async (damage, step, always) => {
    let replies = 0;
    plc.channel.spoil = (reply) => (replies++ === step || always ? damage(reply) : reply);
    const [values] = await plc.read({ address: 'Big.Values', count: 500 }).catch((error) => [error]);
    assert.ok(values instanceof Error || values.length === 500);
    for (const tag of await plc.browse().catch(() => [])) resolveTag(tag, settings);
    assert.ok(replies < 3000, 'each request gets at least one byte further');
  });
  await fc.assert(property, seeded);
});
