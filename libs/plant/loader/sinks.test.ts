import assert from 'node:assert/strict';
import { test } from 'node:test';
import { protocols } from '../../../services/cli/protocols.ts';
import { parsePlant, resolvePlant } from './load.ts';

const word = (at) => ({ address: `holding:${at}`, type: 'uint16' });
const tags = { power: { ...word(0), alarms: { high: { high: 5 } } }, 'zone/heat': word(1) };
const groups = { line: { protocol: 'modbus', devices: { press: { host: '127.0.0.1', tags } } } };
const load = (uns) => resolvePlant({ plant: 'works', groups, sinks: { uns } }, protocols);
const mqtt = { type: 'mqtt', url: 'mqtt://127.0.0.1:1883' };

test('a sink takes every tag, no alarm and no command unless it says so, and survives being stored', () => {
  const { sinks, history } = load(mqtt);
  const [{ name, tags, alarms, writes, enabled }] = sinks;
  assert.deepEqual([name, tags, alarms, writes, enabled, history], ['uns', ['**'], [], [], true, undefined]);
  assert.deepEqual(JSON.parse(JSON.stringify(sinks)), sinks);
  const [other] = load({ ...mqtt, tags: '*/power', alarms: true, writes: 'WriteOperate' }).sinks;
  assert.deepEqual([other.tags, other.alarms, other.writes], [['*/power'], ['*'], ['WriteOperate']]);
});

test("a sink's true and false are read in each of YAML's spellings", () => {
  const text = `plant: works
groups: ${JSON.stringify(groups)}
sinks:
  uns: { type: mqtt, url: "${mqtt.url}", writes: FALSE, prompt: False, retain: False }
  lake: { type: kafka, brokers: "127.0.0.1", topic: True, tls: True }`;
  const [uns, lake] = parsePlant(text, { file: 'plant.yaml', protocols }).plant.sinks;
  assert.deepEqual([uns.writes, uns.prompt, uns.settings.retain], [[], false, false]);
  assert.deepEqual([lake.settings.topic, lake.settings.tls], ['True', true]);
});

for (const [sink, problem] of [
  ['mqtt://127.0.0.1', /a sink must be a map of keys/],
  [{ url: mqtt.url }, /type: is missing: add this key, with one of mqtt, /],
  [{ ...mqtt, type: 'mqqt' }, /unknown type "mqqt": did you mean "mqtt"/],
  [{ ...mqtt, topc: 'a' }, /unknown key "topc": did you mean "topic"/],
  [{ ...mqtt, tags: ['press'] }, /"press" matches no tag: did you mean "press\/\*\*"/],
  [{ ...mqtt, tags: ['*'] }, /"\*" matches no tag: did you mean "\*\/\*\*"/],
  [{ ...mqtt, tags: ['*/heat'] }, /"\*\/heat" matches no tag/],
  [{ ...mqtt, tags: ['press/powr'] }, /did you mean "press\/power"/],
  [{ ...mqtt, tags: ['press/a**'] }, /\*\* must be a whole level/],
  [{ ...mqtt, tags: ['press/_status/state'] }, /a sink cannot send _status/],
  [{ ...mqtt, tags: [] }, /would send nothing/],
  [{ ...mqtt, alarms: ['press/low'] }, /there is no alarm "press\/low"/],
  [{ ...mqtt, writes: true }, /must be false, or the rights that its writes have/],
  [{ type: 'kafka', brokers: ['127.0.0.1:9092'], topic: 't', writes: ['WriteTune'] }, /take no commands/],
  [{ ...mqtt, backlog: { maxSize: 5 } }, /must be a size with its unit/],
]) {
  test(`${JSON.stringify(sink)} is refused`, () => assert.throws(() => load(sink), problem));
}
