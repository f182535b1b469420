// Changes and alarm events as messages.
import { Status } from '../../../libs/core/values/status.ts';
import type { AlarmEvent } from '../../../libs/data/alarms/event.ts';
import type { Change, Item, Scan, SinkDevice, SinkTag } from '../../../libs/hosts/sink-host/api.ts';
import { topicProblem } from '../broker/escape.ts';
import type { Message } from '../broker/packets.ts';
import { alarmJson, changeJson } from '../json.ts';
import { deviceJson } from './device-json.ts';
import type { MqttSettings } from './keys.ts';
import type { Topics } from './topics.ts';

export interface Outgoing extends Message {
  /** The changes or events in it. */
  readonly count: number;
  /** What to send if it is too large. */
  smaller?(): Outgoing[];
}

export type Refuse = (count: number, reason: string) => void;

interface Route {
  readonly topic: string;
  readonly retain: boolean;
  readonly problem: string | undefined;
}

/** For one selection of tags. */
export class Encoder {
  /** The topics of the selected tags or devices, each with the path that has it. */
  readonly owners = new Map<string, string>();
  /** Whether those topics hold retained messages. One of a device never does, as it has only some of the tags. */
  readonly retains: boolean;
  readonly #settings: MqttSettings;
  readonly #topics: Topics;
  readonly #routes = new WeakMap<SinkTag | SinkTag['device'], Route>();

  constructor(settings: MqttSettings, topics: Topics, devices: readonly SinkDevice[]) {
    this.#settings = settings;
    this.#topics = topics;
    this.retains = settings.retain && settings.payload === 'tag';
    for (const device of devices) {
      if (settings.payload === 'device') this.#own(topics.device(device), device.name);
      else {
        const topicOf = topics.tags(device);
        for (const tag of device.tags) this.#routes.set(tag, this.#own(topicOf(tag.name), tag.path));
      }
    }
  }

  encode(items: readonly Item[], refuse: Refuse): Outgoing[] {
    const messages: Outgoing[] = [];
    for (const item of items) {
      if (item.kind === 'alarm') messages.push(...this.#alarm(item.event, refuse));
      else if (this.#settings.payload === 'device') {
        const { device } = (item.changes[0] as Change).tag;
        const route = this.#routes.get(device) ?? this.#meet(device, this.#topics.device(device), device.name);
        if (route.problem) refuse(item.changes.length, route.problem);
        else messages.push(this.#scan(route.topic, item));
      } else {
        for (const change of item.changes) {
          const { tag } = change;
          const route = this.#routes.get(tag) ?? this.#meet(tag, this.#topics.tags(tag.device)(tag.name), tag.path);
          if (route.problem) refuse(1, route.problem);
          else messages.push(this.#change(route, change, item.cause));
        }
      }
    }
    return messages;
  }

  #own(topic: string, path: string): Route {
    if (!this.owners.has(topic) && !this.#topics.problem(topic)) this.owners.set(topic, path);
    return this.#route(topic, path);
  }

  /** A tag that is no longer selected owns no topic, so what is left of its backlog is not retained. */
  #route(topic: string, path: string): Route {
    const owner = this.owners.get(topic);
    if (owner === path) return { topic, retain: this.retains, problem: undefined };
    const problem = owner === undefined ? this.#topics.problem(topic) : `the topic ${topic} is that of "${owner}"`;
    return { topic, retain: false, problem: problem && `for "${path}", ${problem}` };
  }

  #meet(key: SinkTag | SinkTag['device'], topic: string, path: string): Route {
    const route = this.#route(topic, path);
    this.#routes.set(key, route);
    return route;
  }

  #change({ topic, retain }: Route, change: Change, cause: Scan['cause']): Outgoing {
    const { qos } = this.#settings;
    // Or the value before it would stay retained, and Good.
    const smaller = (): Outgoing[] => {
      const clearing = { topic, payload: '', qos, retain, count: 0 };
      return [{ ...clearing, payload: changeJson(tooLarge(change), cause), smaller: () => (retain ? [clearing] : []) }];
    };
    return { topic, payload: changeJson(change, cause), qos, retain, count: 1, smaller };
  }

  #scan(topic: string, scan: Scan): Outgoing {
    const { changes } = scan;
    const message = { topic, payload: deviceJson(scan), qos: this.#settings.qos, retain: false, count: changes.length };
    const half = changes.length >> 1;
    const smaller = (): Outgoing[] =>
      half === 0
        ? [{ ...message, payload: deviceJson({ ...scan, changes: changes.map(tooLarge) }), count: 0 }]
        : [changes.slice(0, half), changes.slice(half)].map((some) => this.#scan(topic, { ...scan, changes: some }));
    return { ...message, smaller };
  }

  #alarm(event: AlarmEvent, refuse: Refuse): Outgoing[] {
    const topic = this.#topics.alarm({ ...event, name: event.device }, event.alarm);
    const clash = this.owners.has(topic) ? 'topic' : this.#topics.clash(topic, 'alarmTopic');
    const problem = clash ? `clashes with the ${clash}` : topicProblem(topic);
    if (problem === undefined)
      return [{ topic, payload: alarmJson(event), qos: this.#settings.qos, retain: false, count: 1 }];
    refuse(1, `the topic of the alarm "${event.alarm}" ${problem}`);
    return [];
  }
}

function tooLarge(change: Change): Change {
  return { ...change, value: null, status: Status.BadEncodingLimitsExceeded };
}
