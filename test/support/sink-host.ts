// The sink host in this process, on real NATS, with a sink type that records and a pod that the test speaks for.
import { z } from 'zod';
import { statusName } from '../../libs/core/values/status.ts';
import { packBatch } from '../../libs/data/journal/batch.ts';
import { onRestatementRequest } from '../../libs/data/journal/restatement.ts';
import { encodeSamples } from '../../libs/data/journal/sample-codec.ts';
import { journalLog, journalNews } from '../../libs/data/journal/stores.ts';
import { beginSink } from '../../libs/data/sinks/origin.ts';
import { readSinks } from '../../libs/data/sinks/remote.ts';
import { joinPlant } from '../../libs/data/tag-access/join.ts';
import { SinkHost } from '../../libs/hosts/sink-host/host.ts';
import { followGenerations } from '../../libs/plant/generations/follow.ts';
import type { Generation } from '../../libs/plant/generations/generation.ts';
import { protocols } from '../../services/cli/protocols.ts';
import { startNats } from './nats.ts';
import { internalToken } from './pod.ts';
import { publishPlant } from './publish.ts';
import { startService } from './service.ts';
import { waitFor } from './wait.ts';

/** What one sink's target has seen. A test sets `down`, `onSend` and `unsureMs`. */
function createTarget() {
  const items = [];
  const changes = () => items.flatMap(({ changes = [], cause }) => changes.map((change) => ({ ...change, cause })));
  const show = ({ tag, value, status, cause }) =>
    `${tag.name}${cause === 'restated' ? '~' : '='}${value ?? statusName(status)}`;
  /** `a=1` is a change or a marker, and `a~1` a restatement. Repeats are left out, as a reader would. */
  const shown = () =>
    [...new Map(changes().map((each) => [`${each.tag.path} ${each.sequence}`, each])).values()].map(show).join(' ');
  const has = (text: string) => waitFor(`the target to have ${text}`, () => ` ${shown()} `.includes(` ${text} `));
  return { items, calls: [], changes, shown, has, down: '', onSend: undefined, unsureMs: 0, session: undefined };
}

function recordingType(name: string, targetOf, { prompt = false, holdsPresent = false } = {}) {
  const keys = z.strictObject({ url: z.string().default('there'), login: z.string().optional() });
  async function connect(session) {
    const target = targetOf(session.sink.name);
    if (target.down) throw new Error(target.down);
    target.session = session;
    target.calls.push('connect');
    return {
      unsureMs: target.unsureMs,
      select: async (devices) => target.calls.push(`select ${devices.flatMap(({ tags }) => tags.map((t) => t.name))}`),
      async send(items) {
        if (target.down) throw new Error(target.down);
        await target.onSend?.(items);
        target.items.push(...items);
      },
      close: async (forGood) => target.calls.push(forGood ? 'close for good' : 'close'),
    };
  }
  const driver = { holdsPresent, connect, test: async ({ sink }) => `reached ${sink.endpoint}` };
  return {
    definition: { name, title: name, keys, prompt, takesWrites: true, endpoint: ({ url }) => url },
    load: async () => driver,
  };
}

/** Journals the device `d`. It reports and restates by itself while `isAlive`. */
function createPod(bus) {
  const values = new Map([
    ['a', 0],
    ['b', 0],
  ]);
  const run = { device: 'd', epoch: 1, sinceMs: Date.now() };
  let [number, untilMs, turn] = [0, 0, Promise.resolve()];
  function report(changes, flags = {}) {
    untilMs = Math.max(Date.now(), untilMs + 2);
    const samples = encodeSamples(changes.map(([, value]) => ({ value, status: 0, timeMs: untilMs })));
    const tags = changes.map(([tag]) => tag);
    const part = { ...run, number: ++number, untilMs, tags, samples: samples.toString('base64'), ...flags };
    turn = turn.then(async () => {
      await bus.log(journalLog).append(await packBatch([part]));
      bus.publish(journalNews(), Buffer.alloc(0));
    });
    return turn;
  }
  const restate = () => report([...values], { restated: true });
  const timer = setInterval(() => pod.isAlive && report([]), 500);
  const stopListening = onRestatementRequest(bus, () => pod.isAlive && restate());
  const pod = {
    isAlive: true,
    restate,
    set(changes: object) {
      for (const [tag, value] of Object.entries(changes)) values.set(tag, value);
      return report(Object.entries(changes));
    },
    async stop() {
      clearInterval(timer);
      stopListening();
      await turn;
    },
  };
  return pod;
}

export async function startSinkRig(t, options = {}) {
  const nats = await startNats();
  const { bus } = nats;
  const targets = new Map();
  const target = (name: string) => targets.get(name) ?? targets.set(name, createTarget()).get(name);
  const types = [
    recordingType('store', target),
    recordingType('live', target, { prompt: true }),
    recordingType('retains', target, { holdsPresent: true }),
  ];
  const sinkTypes = new Map(types.map(({ definition }) => [definition.name, definition]));
  const registry = Object.assign(new Map(protocols), { sinkTypes });
  const pod = createPod(bus);
  const hosts = [];
  let live: Generation;
  t.after(async () => {
    await Promise.all([pod.stop(), ...hosts.map(({ stop }) => stop())]);
    await nats.stop();
  });

  async function startHost(natsUrl = nats.server.url) {
    async function start(context) {
      const { bus, tags } = await joinPlant(context);
      await followGenerations(context, bus, new SinkHost(context, { bus, tags, types, ...options }));
    }
    const settings = { natsUrl, internalToken, bind: '127.0.0.1', logLevel: 'silent', instance: `s${hosts.length}` };
    const definition = { name: 'sinks', summary: '', settings: z.object({}), start };
    const host = await startService(definition, { settings, protocols: registry });
    hosts.push(host);
    return host;
  }

  async function publish(sinks: object, names = ['a', 'b']) {
    const tagOf = (name, at) => [name, { address: `holding:${at}`, type: 'uint16', alarms: { odd: { equals: 7 } } }];
    const d = { host: '127.0.0.1', tags: Object.fromEntries(names.map(tagOf)) };
    const added = Object.keys(sinks).filter((name) => !live?.plant.sinks?.some((sink) => sink.name === name));
    for (const name of added) await beginSink(bus, name, (live?.number ?? 0) + 1);
    const document = { plant: 'test', groups: { line: { protocol: 'modbus', devices: { d } } }, sinks };
    live = await publishPlant(bus, document, registry);
    return live;
  }

  const untilRow = (name: string, passes) =>
    waitFor(`the row of ${name}`, async () => {
      const row = (await readSinks(bus, live.plant)).find(({ sink }) => sink === name);
      if (!passes(row)) throw new Error(JSON.stringify(row));
      return row;
    });

  return { nats, bus, pod, types, target, startHost, publish, untilRow };
}
