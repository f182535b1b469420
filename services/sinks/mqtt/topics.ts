// Which topic each message goes to.
import type { DeviceConfig } from '../../../libs/core/model/device.ts';
import { TagPatterns } from '../../../libs/core/model/tag-pattern.ts';
import { suggest } from '../../../libs/core/text/suggest.ts';
import { escapeLevels, topicProblem } from '../broker/escape.ts';

export type Place = Pick<DeviceConfig, 'name' | 'area' | 'namespace'>;

export const sinkNames = ['plant', 'sink'] as const;
export const deviceNames = [...sinkNames, 'namespace', 'area', 'device'] as const;

const placeholder = /\{([^{}]*)\}/g;
/** No template or escaped name holds it. */
const hole = '\0';

export function templateProblem(template: string, names: readonly string[]): string | undefined {
  for (const [whole, name = ''] of template.matchAll(placeholder)) {
    const known = names.map((each) => `{${each}}`);
    if (!names.includes(name)) return `unknown placeholder ${whole}: ${suggest(whole, known)}`;
  }
  const filled = template.replace(placeholder, 'x');
  if (/[{}]/.test(filled)) return 'has a brace without its partner';
  if (filled !== '' && filled.split('/').includes(''))
    return 'has an empty level: remove the leading, trailing or doubled "/"';
  return topicProblem(filled);
}

/** A level that is left empty, as by a device with no area, is left out. */
function fill(template: string, values: Readonly<Record<string, string | undefined>>): string {
  return template
    .split('/')
    .map((level) => level.replace(placeholder, (_, name: string) => escapeLevels(values[name] ?? '')))
    .filter((level) => level !== '')
    .join('/');
}

export interface TopicKeys {
  readonly topic: string;
  readonly statusTopic?: string | undefined;
  readonly alarmTopic?: string | undefined;
  readonly commandTopic?: string | undefined;
  readonly replyTopic?: string | undefined;
}

export type OwnTopic = Exclude<keyof TopicKeys, 'topic'>;

export class Topics {
  readonly status: string;
  readonly command: string;
  readonly reply: string;
  readonly #data: string;
  readonly #alarms: string;
  readonly #anyAlarm: TagPatterns;
  readonly #names: { readonly plant: string; readonly sink: string };

  constructor(keys: TopicKeys, plant: string, sink: string) {
    // Under the levels that all of its data shares, so that one line of a broker's access list covers the sink.
    const levels = keys.topic.split('/');
    const varying = levels.findIndex((level) => /\{(?!plant\}|sink\})/.test(level));
    const own = `${levels.slice(0, varying).join('/') || '{plant}'}/_sinks/{sink}`;
    this.#names = { plant, sink };
    this.#data = keys.topic;
    this.#alarms = keys.alarmTopic ?? `${own}/alarms/{alarm}`;
    const alarmLevels = this.#alarms.replaceAll('{alarm}', '*/*/**').replaceAll('{area}', '**');
    this.#anyAlarm = new TagPatterns([fill(alarmLevels.replace(/\{(device|namespace)\}/g, '*'), this.#names)]);
    this.status = fill(keys.statusTopic ?? `${own}/status`, this.#names);
    this.command = fill(keys.commandTopic ?? `${own}/write`, this.#names);
    this.reply = fill(keys.replyTopic ?? `${own}/reply`, this.#names);
  }

  /** With the plant and the sink filled in, and the other placeholders left. */
  template(template: string): string {
    return template.replace(/\{(plant|sink)\}/g, (_, name: 'plant' | 'sink') => escapeLevels(this.#names[name]));
  }

  /** With `payload: device`. */
  device({ name, area, namespace }: Place): string {
    return fill(this.#data, { ...this.#names, namespace, area, device: name, path: name });
  }

  /** Gives the topic of each of the device's tags, by its name. */
  tags({ name, area, namespace }: Place): (tag: string) => string {
    const values = { ...this.#names, namespace, area, device: name };
    const parts = fill(this.#data.replaceAll('{path}', '{device}/{tag}').replaceAll('{tag}', hole), values).split(hole);
    return (tag) => parts.join(escapeLevels(tag));
  }

  alarm({ name, area, namespace }: Place, alarm: string): string {
    return fill(this.#alarms, { ...this.#names, namespace, area, device: name, alarm });
  }

  /** A command may ask for its answer on these, and no data goes there. */
  isReply(topic: string): boolean {
    return topic.startsWith(this.reply) && (topic[this.reply.length] ?? '/') === '/';
  }

  /** The key of the topic that this one is mistaken for, if any but `own`. */
  clash(topic: string, own?: OwnTopic): OwnTopic | undefined {
    if (own !== 'statusTopic' && topic === this.status) return 'statusTopic';
    if (own !== 'commandTopic' && topic === this.command) return 'commandTopic';
    if (own !== 'replyTopic' && this.isReply(topic)) return 'replyTopic';
    return own !== 'alarmTopic' && this.#anyAlarm.matches(topic) ? 'alarmTopic' : undefined;
  }

  /** Why no data can go to the topic, if so. */
  problem(topic: string): string | undefined {
    const clash = this.clash(topic);
    const problem = clash ? `clashes with the ${clash}` : topicProblem(topic);
    return problem && `the topic ${topic.length > 200 ? `${topic.slice(0, 200)}…` : topic} ${problem}`;
  }
}
