import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { statusName } from '../../../libs/core/values/status.ts';
import { sameValue, tagTypes } from '../../../libs/core/values/value.ts';
import type { Metric } from '../../../libs/core/wire/gen/sparkplug/v1/payload.ts';
import type { SinkDevice } from '../../../libs/hosts/sink-host/api.ts';
import { anyDamage } from '../../../test/support/fuzz.ts';
import { anyTypedValue, sinkDevice } from '../../../test/support/sparkplug.ts';
import { Aliases } from './aliases.ts';
import { asksForRebirth, describeAnswer, HostState, readCommand } from './commands.ts';
import { DataWriter } from './data-writer.ts';
import { toWire, type WireValue } from './datatypes.ts';
import { EdgeDevice } from './device.ts';
import { encodePayload } from './payloads.ts';

function born(source: SinkDevice): EdgeDevice {
  const outlet = { writer: new DataWriter(), aliases: new Aliases(), takesWrites: true, publish() {}, refused() {} };
  const device = new EdgeDevice(source, { ...outlet, mostBytes: 1e6 });
  device.show([]);
  return device;
}

const press = born(
  sinkDevice(
    'press',
    Object.fromEntries(
      tagTypes.flatMap((type) => [
        [type, { type }],
        [`${type}[]`, { type, count: 2 }],
      ]),
    ),
  ),
);
const aliasOf = (name: string, device = press): bigint => BigInt(device.named(name)?.alias ?? 0);
const encode = (metric: Partial<Metric>): Buffer => encodePayload([{ properties: undefined, ...metric }], undefined);
const int = (value: bigint): WireValue => ({ $case: 'intValue', value });
const bytes = (hex: string): WireValue => ({ $case: 'bytesValue', value: Buffer.from(hex, 'hex') });

/** The path and value of the write, or the name of its refusal. */
function read(given: Partial<Metric> | Buffer, device = press): unknown {
  const [write] = readCommand('press', device, Buffer.isBuffer(given) ? given : encode(given)).writes;
  return write?.refusal ? statusName(write.refusal.status) : [write?.path, write?.value];
}

test('a command names its metric by name, by alias or by both', () => {
  for (const names of [{ name: 'int16' }, { alias: aliasOf('int16') }, { name: 'int16', alias: aliasOf('int16') }])
    assert.deepEqual(read({ ...names, value: int(0xffff_fffen) }), ['press/int16', -2]);
  for (const names of [{}, { name: 'other' }, { alias: 0n }, { name: 'int16', alias: aliasOf('int32') }])
    assert.equal(read({ ...names, value: int(1n) }), 'BadNodeIdUnknown');
});

test('an alias from a birth with other metrics writes nothing', () => {
  const before = born(sinkDevice('press', { speed: {}, force: {} }));
  for (const tags of [{ force: {}, speed: {} }, { force: {} }, { added: {}, speed: {}, force: {} }]) {
    const after = born(sinkDevice('press', tags));
    for (const name of ['speed', 'force'])
      assert.equal(read({ alias: aliasOf(name, before), value: int(1n) }, after), 'BadNodeIdUnknown');
  }
});

test('a value is read as the datatype that it declares, and never as another', () => {
  assert.deepEqual(read({ name: 'uint16', datatype: 2, value: int(0xffff_ffffn) }), ['press/uint16', -1]);
  assert.deepEqual(read({ name: 'uint32', value: { $case: 'longValue', value: 7n } }), ['press/uint32', 7]);
  const refused: [Partial<Metric>, string][] = [
    [{ name: 'int16', value: int(40_000n) }, 'BadOutOfRange'],
    [{ name: 'uint32', value: int(2n ** 32n + 5n) }, 'BadOutOfRange'],
    [{ name: 'datetime', value: { $case: 'longValue', value: 2n ** 62n } }, 'BadOutOfRange'],
    [{ name: 'float32', value: int(1n) }, 'BadTypeMismatch'],
    [{ name: 'bool', value: int(1n) }, 'BadTypeMismatch'],
    [{ name: 'int16', datatype: 9, value: int(1n) }, 'BadTypeMismatch'],
    [{ name: 'int16', datatype: 19, value: int(1n) }, 'BadTypeMismatch'],
    [{ name: 'int16' }, 'BadTypeMismatch'],
    [{ name: 'int16', isNull: true, value: int(0n) }, 'BadTypeMismatch'],
    [{ name: 'int16', isHistorical: true, value: int(0n) }, 'BadWriteNotSupported'],
    [{ name: 'string', value: { $case: 'stringValue', value: Buffer.from([0xff]) } }, 'BadTypeMismatch'],
    [{ name: 'int16[]', value: bytes('010203') }, 'BadTypeMismatch'],
    [{ name: 'bool[]', value: bytes('ffffffff00') }, 'BadTypeMismatch'],
    [{ name: 'string[]', value: bytes('610062') }, 'BadTypeMismatch'],
    [{ name: 'bytes[]', value: bytes('2100') }, 'BadTypeMismatch'],
  ];
  for (const [metric, status] of refused) assert.equal(read(metric), status, metric.name);
});

test('a message that is empty, broken or too large is one refused write', () => {
  assert.equal(read(Buffer.alloc(0)), 'BadNothingToDo');
  assert.equal(read(Buffer.from([0x12, 0x7f, 1])), 'BadDecodingError');
  assert.equal(read(Buffer.alloc(300_000)), 'BadRequestTooLarge');
  assert.equal(read(Buffer.from('1200'.repeat(1001), 'hex')), 'BadTooManyOperations');
});

test('the same message has the same id, and another device or time gives another', () => {
  const idOf = (device: string, nowMs: number): string =>
    readCommand(device, press, encodePayload([], undefined, nowMs)).id;
  assert.equal(new Set([idOf('a', 1), idOf('a', 1), idOf('b', 1), idOf('a', 2)]).size, 3);
});

test('no bytes make a parser throw, and a command that is cut short writes nothing else', () => {
  const anyCommand = anyTypedValue.map(({ datatype, value }) => {
    const name = `${datatype.type}${datatype.isArray ? '[]' : ''}`;
    return { value, message: encodePayload([{ name, properties: undefined, value: toWire(value, datatype) }], 0, 1) };
  });
  fc.assert(
    fc.property(anyCommand, fc.array(anyDamage, { maxLength: 3 }), fc.uint8Array(), (given, damages, noise) => {
      const damaged = damages.reduce((message, damage) => damage(message), given.message);
      for (const message of [damaged, Buffer.from(noise)]) {
        const command = readCommand('press', press, message);
        const outcomes = command.writes.map(() => ({ status: 0 }));
        assert.ok(JSON.parse(describeAnswer(command, outcomes)).results.length > 0);
        assert.equal(asksForRebirth(message), false);
        new HostState().take(message);
        const isCut = given.message.subarray(0, message.length).equals(message);
        for (const { refusal, value, path } of command.writes)
          assert.ok(refusal || (press.named(path.slice('press/'.length)) && (!isCut || sameValue(value, given.value))));
      }
    }),
    { seed: 5, numRuns: 1500 },
  );
});

test('only the value true asks for a rebirth', () => {
  const name = 'Node Control/Rebirth';
  assert.ok(asksForRebirth(encode({ name, value: { $case: 'booleanValue', value: true } })));
  assert.ok(!asksForRebirth(encode({ name, value: { $case: 'booleanValue', value: false } })));
});

test('a STATE counts unless it is older than the one before, or malformed', () => {
  const state = new HostState();
  const steps: [string, boolean | undefined][] = [
    ['ONLINE', undefined],
    ['null', undefined],
    ['{"online":true}', undefined],
    ['{"online":"true","timestamp":1}', undefined],
    ['{"online":false,"timestamp":10}', false],
    ['{"online":true,"timestamp":9}', false],
    ['{"online":true,"timestamp":20}', true],
    ['{"online":false,"timestamp":19}', true],
    ['{"online":false,"timestamp":20}', false],
    ['{"online":true,"timestamp":20}', true],
  ];
  for (const [message, isOnline] of steps) {
    state.take(Buffer.from(message));
    assert.equal(state.isOnline, isOnline, message);
  }
});
