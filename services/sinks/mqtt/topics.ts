// Which topic each message goes to.
import type { DeviceConfig } from '../../../libs/core/model/device.ts';
import { suggest } from '../../../libs/core/text/suggest.ts';
import { escapeLevels, topicProblem } from '../broker/escape.ts';

export type Place = Pick<DeviceConfig, 'name' | 'area' | 'namespace'>;

export const sinkNames = ['plant', 'sink'] as const;
export const deviceNames = [...sinkNames, 'namespace', 'area', 'device'] as const;

const placeholder = /\{([^{}]*)\}/g;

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

export class Topics {
  readonly status: string;
  readonly command: string;
  readonly reply: string;
  readonly #data: string;
  readonly #alarms: string;
  readonly #names: { readonly plant: string; readonly sink: string };

  constructor(keys: TopicKeys, plant: string, sink: string) {
    // Under the levels that all of its data shares, so that one line of a broker's access list covers the sink.
    const levels = keys.topic.split('/');
    const varying = levels.findIndex((level) => /\{(?!plant\}|sink\})/.test(level));
    const own = `${levels.slice(0, varying).join('/') || '{plant}'}/_sinks/{sink}`;
    this.#names = { plant, sink };
    this.#data = keys.topic;
    this.#alarms = keys.alarmTopic ?? `${own}/alarms/{alarm}`;
    this.status = fill(keys.statusTopic ?? `${own}/status`, this.#names);
    this.command = fill(keys.commandTopic ?? `${own}/write`, this.#names);
    this.reply = fill(keys.replyTopic ?? `${own}/reply`, this.#names);
  }

  /** Without `tag`, the topic of the whole device. */
  data({ name, area, namespace }: Place, tag?: string): string {
    const path = tag === undefined ? name : `${name}/${tag}`;
    return fill(this.#data, { ...this.#names, namespace, area, device: name, tag, path });
  }

  alarm({ name, area, namespace }: Place, alarm: string): string {
    return fill(this.#alarms, { ...this.#names, namespace, area, device: name, alarm });
  }
}
