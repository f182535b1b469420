// What makes a plant file's MQTT sink wrong, beyond each key's own form.
import { TagPatterns } from '../../../libs/core/model/tag-pattern.ts';
import type { NamedSink, SinkClaim, SinkSurroundings } from '../../../libs/core/sink-api/definition.ts';
import { topicProblem } from '../broker/escape.ts';
import { checkBroker, clientIdClaim, clientIdOf, isSameBroker, targetOf } from '../broker/keys.ts';
import type { MqttSettings } from './keys.ts';
import { type TopicKeys, Topics } from './topics.ts';

type Around = SinkSurroundings<MqttSettings>;
type Report = (key: string, problem: string) => void;

export function checkMqtt(settings: MqttSettings, around: Around, report: Report): void {
  checkBroker(settings, [settings.url], report);
  const topics = new Topics(settings, around.plant, around.sink.name);
  const problem = templateProblem(settings) ?? dataProblem(topics, around);
  if (problem !== undefined) report('topic', problem);
  const own = { statusTopic: topics.status, commandTopic: topics.command, replyTopic: topics.reply };
  for (const key of ['statusTopic', 'commandTopic', 'replyTopic'] as const) {
    const [clash, unfit] = [topics.clash(own[key], key), topicProblem(own[key])];
    if (unfit !== undefined) report(key, unfit);
    else if (clash !== undefined) report(key, `${own[key]} clashes with the ${clash}: change one of them`);
  }
  checkOthers(topics, around, report);
}

export function mqttClaims(
  { name, settings, writes }: Omit<NamedSink<MqttSettings>, 'tags'>,
  plant: string,
): SinkClaim[] {
  const topics = new Topics(settings, plant, name);
  const takesCommands = writes.length > 0;
  const claim = (key: keyof TopicKeys, topic: string): SinkClaim => ({
    key,
    name: topic,
    target: targetOf(settings.url),
    steersCommands: key === 'commandTopic',
    mend:
      settings[key] === undefined || key === 'topic'
        ? 'begin topic with {plant}, or with fixed levels and then {plant}'
        : `put {plant} in ${key}`,
  });
  return [
    ...(takesCommands ? [claim('commandTopic', topics.command)] : []),
    clientIdClaim(settings.url, clientIdOf(settings, plant, name), takesCommands),
    claim('topic', topics.template(settings.topic)),
    claim('statusTopic', topics.status),
    ...(settings.alarmTopic === undefined ? [] : [claim('alarmTopic', topics.template(settings.alarmTopic))]),
    ...(takesCommands ? [claim('replyTopic', topics.reply)] : []),
  ];
}

function templateProblem({ topic, payload }: MqttSettings): string | undefined {
  const has = (name: string): boolean => topic.includes(`{${name}}`);
  if (payload === 'tag')
    return has('path') || has('tag') ? undefined : 'each tag needs its own topic: add {path} or {tag}';
  if (has('tag')) return 'with payload: device a message holds many tags: remove {tag}';
  return has('path') || has('device') ? undefined : 'each device needs its own topic: add {device}';
}

/** The first, since one mistake in a template spoils many topics. */
function dataProblem(topics: Topics, { sink, devices }: Around): string | undefined {
  const patterns = new TagPatterns(sink.tags);
  const owners = new Map<string, string>();
  function take(topic: string, path: string): string | undefined {
    const [owner, problem] = [owners.get(topic), topics.problem(topic)];
    owners.set(topic, path);
    if (problem !== undefined) return `for "${path}", ${problem}`;
    return owner && `"${owner}" and "${path}" would share the topic ${topic}: use {path}`;
  }
  for (const device of devices.filter(({ name }) => patterns.reaches(name))) {
    const topicOf = topics.tags(device);
    const isWhole = sink.settings.payload === 'device';
    for (const { name } of device.tags) {
      const path = `${device.name}/${name}`;
      if (!patterns.matches(path)) continue;
      const problem = isWhole ? take(topics.device(device), device.name) : take(topicOf(name), path);
      if (problem !== undefined) return problem;
      if (isWhole) break;
    }
  }
  return undefined;
}

function checkOthers(topics: Topics, { plant, sink, earlier }: Around, report: Report): void {
  const clientId = clientIdOf(sink.settings, plant, sink.name);
  for (const { name, settings, writes } of earlier) {
    const theirs = new Topics(settings, plant, name);
    // Whatever their addresses, which may lead to one broker or to two that are bridged.
    if (sink.writes.length > 0 && writes.length > 0 && theirs.command === topics.command)
      report('commandTopic', `the sink "${name}" has it too, so each command would write twice: add {sink}`);
    if (!isSameBroker(settings.url, sink.settings.url)) continue;
    if (clientIdOf(settings, plant, name) === clientId)
      report('clientId', `the sink "${name}" is "${clientId}" at this broker too, and each would disconnect the other`);
    if (theirs.status === topics.status) report('statusTopic', `the sink "${name}" has it too: add {sink}`);
  }
}
