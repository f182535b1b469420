// The administrator: publishes generations through any control plane, takes stock, and reads what was recorded.

import { within } from '../../libs/core/helpers/within.ts';
import { createManagementClient } from '../../libs/data/management/client.ts';
import { clockOffsets, type World } from './faults.ts';
import { type History, now, type Recorded } from './history.ts';
import { markIn } from './plant.ts';

export type Administrator = ReturnType<typeof createAdministrator>;

const patienceMs = 30_000;
/** The machine's clock less the monotonic one. */
const wallMs = Date.now() - now();
const ever = { from: '1970-01-01T00:00:00Z', to: '2200-01-01T00:00:00Z' };

export function toRecorded({ status, value, time }): Recorded {
  const dated = Date.parse(time) - wallMs;
  const distance = (offsetMs: number) => Math.abs(dated - offsetMs - now());
  const [offsetMs] = [0, ...clockOffsets].sort((a, b) => distance(a) - distance(b));
  return { status, value, at: dated - offsetMs, offsetMs };
}

export function createAdministrator({ pods, links, text, paths, apiKey }: World, history: History) {
  const services = Object.entries(pods).filter(([name]) => !name.startsWith('nats'));
  const planes = services.filter(([name]) => name.startsWith('control')).map(([, pod]) => pod);
  const urlOf = (pod) => `http://127.0.0.1:${pod.ports.http}`;
  const get = (pod, route) => fetch(urlOf(pod) + route, { signal: AbortSignal.timeout(patienceMs) });
  let [editions, reconnects, calls] = [0, 0, 0];

  async function manage(command: string, payload = {}) {
    const client = createManagementClient({ url: urlOf(planes[calls++ % planes.length]), apiKey });
    return within(AbortSignal.timeout(patienceMs), client.send(command, payload));
  }

  async function* pages(command: string, payload: object, key: string) {
    for (let next = undefined; next !== null; ) {
      const page = await manage(command, { ...payload, [key]: next });
      yield page;
      next = page.next ?? null;
    }
  }

  async function unrecorded(sinceAt: number) {
    const span = { from: new Date(wallMs + sinceAt).toISOString(), to: new Date().toISOString() };
    const lacking = [];
    for (const device of history.plant.devices) {
      const { samples = [] } = await manage('ReadHistory', { path: `${device}/clock`, ...span }).catch(() => ({}));
      if (!samples.some(({ status }) => status === 'Good')) lacking.push(device);
    }
    return lacking;
  }

  /** Marks of stored generations, read once the faults are over. */
  const marks = new Map<number, string>();

  return {
    manage,

    /** Gives the generation's number once it is acknowledged, which is before its rollout. */
    async publish() {
      const plant = text(++editions, reconnects);
      const { generation } = await manage('ApplyPlant', { text: plant, force: true });
      history.published.push({ generation, mark: markIn(plant), at: now() });
      return generation;
    },

    /** The generations from now on have other link settings. */
    reconnect() {
      reconnects++;
      history.faults.push({ kind: 'reconnect', target: 'all devices', from: now(), to: now() });
    },

    async takeStock(calmAt: number): Promise<History['end']> {
      const generations = [];
      for (const { generation, state, live } of await manage('ListGenerations')) {
        if (!marks.has(generation)) {
          const exported = await manage('ExportGeneration', { generation }).catch(() => undefined);
          if (exported) marks.set(generation, markIn(exported.text));
        }
        generations.push({ generation, state, live, mark: marks.get(generation) });
      }
      const running = {};
      for (const [name, pod] of services) {
        const { generation } = pod.ports ? await (await get(pod, '/api/status')).json() : {};
        running[name] = generation?.status === 'Applied' ? generation.generation : undefined;
      }
      const answers = await Promise.all(planes.map((plane) => get(plane, '/health/active')));
      const connections = Object.entries(links).map(([device, link]) => [device, link.openConnections()]);
      const unsettled = (await manage('ListHosts'))
        .filter(
          ({ device, state, owner, readOnly }) => state !== 'Running' || owner !== links[device].owner || readOnly,
        )
        .map(({ device }) => device);
      return {
        generations,
        running,
        leaders: answers.filter(({ ok }) => ok).length,
        connections: Object.fromEntries(connections),
        unsettled,
        unrecorded: await unrecorded(calmAt + 1000),
      };
    },

    async readRecords(): Promise<History['records']> {
      const samples = {};
      for (const path of paths) {
        const read = await Array.fromAsync(pages('ReadHistory', { path, ...ever }, 'after'));
        samples[path] = read.flatMap((page) => page.samples.map(toRecorded)).sort((a, b) => a.at - b.at);
      }
      const read = await Array.fromAsync(pages('QueryAudit', { limit: 1000 }, 'before'));
      const { Write = [], ApplyPlant = [] } = Object.groupBy(
        read.flatMap(({ entries }) => entries),
        ({ action }) => action,
      );
      const writes = Write.filter(({ outcome }) => outcome === 'Good').map(({ detail }) => detail.new);
      const generations = ApplyPlant.map(({ entity }) => Number(entity.replace('generation:', '')));
      return { samples, audited: { writes, generations } };
    },
  };
}
