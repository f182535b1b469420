import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { checkValue } from '../../libs/core/values/check-value.ts';
import { isGood, statusName } from '../../libs/core/values/status.ts';
import { samplesOf } from '../../libs/hosts/driver-host/replies.ts';
import { Reassembler } from '../../libs/hosts/driver-kit/reassembler.ts';
import { resolveTag } from './address.ts';
import { decode, readScaled } from './codec.ts';
import { axisCommands, Code, cnc } from './commands.ts';
import { frameLength, parseAnswers, toCommandFrame } from './frames.ts';
import { items } from './items.ts';
import { maxCommands, maxReplyBytes, planReads, queriesOf } from './planner.ts';
import { blockReplies, parseAxisNames } from './replies.ts';
import { answer, parseCommands, toAnswerFrame } from './simulator/answers.ts';
import { Control } from './simulator/control.ts';

const hex = (text) => Buffer.from(text.replace(/\s/g, ''), 'hex');
const toTags = (inputs) => inputs.map((input, index) => ({ ...resolveTag(input), index }));
const commandsOf = (blocks) => queriesOf(blocks).map((query) => query.command);
const decoder = { decode: (slot, bytes) => decode(slot, bytes, 'windows-1252') };

/** Each tag with its sample, as the host would have them. */
function samplesFrom(blocks, frame) {
  return blockReplies(blocks, parseAnswers(frame, commandsOf(blocks))).flatMap((reply, at) =>
    samplesOf(decoder, blocks[at], reply, 0).map((sample, slot) => [blocks[at].slots[slot].tag, sample]),
  );
}

/** The value or the status of one tag, when the control gives these results. */
function shown(input, ...results) {
  const [{ blocks }] = planReads([toTags([input])]);
  const [[, { status, value }]] = samplesFrom(blocks, toAnswerFrame(commandsOf(blocks), results));
  return isGood(status) ? value : statusName(status);
}

test('an exchange that pyfanuc recorded at a real control is sent and read alike', () => {
  const { absolute, machine, relative, distance } = axisCommands;
  const codes = [Code.alarmTypes, Code.programNumbers, Code.sequence, Code.feed, Code.spindleSpeed];
  const commands = [...codes.map((code) => cnc(code)), absolute, machine, relative, distance];
  const request = [
    'a0a0a0a0 0001 2101 00fe 0009',
    ...['1a', '1c', '1d', '24', '25'].map((code) => `001c 0001 0001 00${code} ${'00'.repeat(20)}`),
    ...[4, 1, 6, 7].map((kind) => `001c 0001 0001 0026 0000000${kind} ffffffff ${'00'.repeat(12)}`),
  ];
  assert.deepEqual(toCommandFrame(commands), hex(request.join('')));

  const positions = (list) => `0050 0001 0001 0026 000000000000 0040 ${list.replace(/\w{8}/g, '$& 000a0004')}`;
  const reply = hex(`a0a0a0a0 0002 2102 016a 0009
    0014 0001 0001 001a 000000000000 0004 00000000
    0018 0001 0001 001c 000000000000 0008 00000bb8 00000bb8
    0014 0001 0001 001d 000000000000 0004 00000000
    0018 0001 0001 0024 000000000000 0008 00000000 000a0004
    0010 0001 0001 0025 000100000000 0000
    ${positions('002f7ae9 0002bc02 00000000 00000000 ffeced30 0036ee80 00000000 00000000')}
    ${positions('fffdb0bd ffed5111 fffff7ad ffffff9d ffeced30 00322a47 00000000 00000000')}
    ${positions('0016d105 0004780b fffffe62 000010af 000ae567 e418b60e 00000000 00000000')}
    0010 0001 0001 0026 000600000000 0000`);
  assert.equal(frameLength(reply), reply.length);
  const results = parseAnswers(reply, commands).map(({ error, data }) => error || data);
  const names = hex('58000000 59000000 5a000000 42000000');
  const expected = [
    ['alarm.active', false],
    ['program.main', 3000],
    ['program.sequence', 0],
    ['feed.rate', 0],
    ['spindle.speed', 'BadConfigurationError'],
    ['axis.X.absolute', 311.1657],
    ['axis.Y.machine', -122.4431],
    ['axis.B.relative', 0.4271],
    ['axis.Z.distance', 'BadConfigurationError'],
  ];
  for (const [at, [address, value]] of expected.entries()) assert.equal(shown({ address }, results[at], names), value);
  // The reply has eight places, and the sixth holds a number, but the control names four axes.
  assert.equal(shown({ address: 'axis.6.relative' }, results[7], names), 'BadConfigurationError');
});

test('a number is exact in either base, and one without a known scale is not Good', () => {
  assert.equal(readScaled(hex('0bc77120 000a 0006'), 0), 197.62);
  assert.equal(readScaled(hex('fffffffd 0002 0002'), 0), -0.75);
  const macro = (text) => shown({ address: 'macro:500' }, hex(text));
  assert.equal(macro('00000000 000a ffff'), 'BadNoData');
  for (const scale of ['0003 0001', '0000 0000', '000a ff00', '000a 0100', '010a 0001']) {
    assert.equal(macro(`00000001 ${scale}`), 'BadDataEncodingInvalid', scale);
  }
});

test('errors, unknown forms and unknown codes each keep to their own tag', () => {
  assert.equal(shown({ address: 'feed.rate' }, -1), 'BadDeviceFailure');
  assert.equal(shown({ address: 'status.run' }, Buffer.alloc(18)), 'BadNotSupported');
  assert.equal(shown({ address: 'status.mode', type: 'string' }, hex(`0063${'00'.repeat(12)}`)), 'CODE_99');
  assert.equal(
    shown({ address: 'axis.X.load' }, Buffer.alloc(16), Buffer.from('X\0\0\0X\0\0\0')),
    'BadConfigurationError',
  );
  assert.deepEqual(parseAxisNames(Buffer.from('X1\0?Z \0\0\0\0\0\0')), ['X1', 'Z']);
});

test("an alarm's text ends at its length, is in the device's encoding, and is empty with no alarm", () => {
  const record = Buffer.concat([hex('00000191 00000006 00000002 00000005'), hex('834d8341 83'), Buffer.alloc(59, 'z')]);
  const [tag] = toTags([{ address: 'alarm.text' }]);
  assert.equal(decode({ tag, offset: 0, size: 0 }, record, 'shift_jis'), 'ギア');
  assert.throws(() => decode({ tag, offset: 0, size: 0 }, record, 'utf-8'), /set the device's encoding/);
  const fields = (prefix) =>
    ['number', 'type', 'axis'].map((field) => shown({ address: `${prefix}.${field}` }, record));
  assert.deepEqual([...fields('alarm'), ...fields('alarm.2')], [401, 6, 2, 0, -1, 0]);
  assert.equal(shown({ address: 'alarm.2.text' }, record), '');
});

const anyTag = fc.oneof(
  fc.constantFrom(...items.keys()).map((address) => ({ address })),
  fc
    .tuple(fc.constantFrom('X', 'Z', 'C', '2'), fc.constantFrom(...Object.keys(axisCommands)))
    .map(([axis, quantity]) => ({ address: `axis.${axis}.${quantity}` })),
  fc.record({
    address: fc.integer({ min: 500, max: 560 }).map((number) => `macro:${number}`),
    count: fc.option(fc.integer({ min: 1, max: 128 }), { nil: undefined }),
  }),
  fc.tuple(fc.nat(300), fc.nat(7)).map(([byte, bit]) => ({ address: `pmc:R${byte}.${bit}` })),
  fc.record({
    address: fc.tuple(fc.constantFrom('R', 'D'), fc.nat(300)).map(([area, byte]) => `pmc:${area}${byte}`),
    type: fc.constantFrom('uint8', 'int16', 'uint16', 'int32'),
    count: fc.option(fc.integer({ min: 1, max: 256 }), { nil: undefined }),
  }),
);

function filledControl(tags) {
  const control = new Control(tags);
  for (const area of [5, 9]) control.pmc(area).set(Array.from({ length: 2000 }, (_, at) => at * 37 + area));
  for (const tag of tags) {
    if (tag.type === 'float64') control.set(tag, tag.count ? Array(tag.count).fill(tag.index / 8) : tag.index / 8);
  }
  return control;
}

function replyOf(control, blocks) {
  const commands = parseCommands(toCommandFrame(commandsOf(blocks)).subarray(10));
  return toAnswerFrame(
    commands,
    commands.map((command) => answer(control, command, 1024)),
  );
}

test('any plan keeps to the limits and its groups, and gives each tag its own value once', () => {
  const property = fc.property(fc.array(anyTag, { minLength: 1, maxLength: 80, size: 'max' }), (inputs) => {
    const tags = toTags(inputs);
    const control = filledControl(tags);
    const seen = [];
    for (const { blocks } of planReads([0, 1].map((group) => tags.filter(({ index }) => index % 2 === group)))) {
      const reply = replyOf(control, blocks);
      assert.ok(reply.length <= maxReplyBytes && commandsOf(blocks).length <= maxCommands);
      for (const { slots } of blocks) assert.equal(new Set(slots.map(({ tag }) => tag.index % 2)).size, 1);
      for (const [tag, { value }] of samplesFrom(blocks, reply)) {
        assert.deepEqual(value, control.get(tag));
        seen.push(tag.index);
      }
    }
    assert.deepEqual(
      seen.sort((a, b) => a - b),
      [...tags.keys()],
    );
  });
  fc.assert(property, { seed: 2, numRuns: 100 });
});

test('a damaged reply is refused, or changes only values whose own bytes were hit', () => {
  const damage = fc.record({ at: fc.nat(), flip: fc.integer({ min: 1, max: 255 }), cut: fc.nat(3) });
  const property = fc.property(
    fc.array(anyTag, { minLength: 1, maxLength: 6 }),
    damage,
    (inputs, { at, flip, cut }) => {
      const tags = toTags(inputs);
      const [{ blocks }] = planReads([tags]);
      const whole = replyOf(filledControl(tags), blocks);
      const damaged = Buffer.from(whole.subarray(0, cut === 3 ? -1 : undefined));
      const hit = at % Math.min(damaged.length, cut === 2 ? 40 : Infinity);
      damaged[hit] ^= flip;
      const hitsData = parseAnswers(whole, commandsOf(blocks)).some(({ data }) => {
        const start = data.byteOffset - whole.byteOffset;
        return hit >= start && hit < start + data.length;
      });
      let samples = [];
      try {
        samples = new Reassembler(frameLength).push(damaged).flatMap((frame) => samplesFrom(blocks, frame));
      } catch (error) {
        assert.match(error.message, /^the (reply|control) /);
      }
      const truth = new Map(samplesFrom(blocks, whole));
      for (const [tag, { status, value }] of samples) {
        if (isGood(status)) assert.deepEqual(value, hitsData ? checkValue(value, tag) : truth.get(tag).value);
      }
    },
  );
  fc.assert(property, { seed: 3, numRuns: 1500 });
});
