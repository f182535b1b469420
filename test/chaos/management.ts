// The administrator: publishes generations through either control plane, and takes stock at the end.

import { within } from '../../libs/core/helpers/within.ts';
import { createManagementClient } from '../../libs/data/management/client.ts';
import { adminKey } from '../support/control-plane.ts';
import { type History, now } from './history.ts';
import { markIn } from './plant.ts';

const patienceMs = 30_000;

export function createAdministrator({ pods, links, text }, history: History) {
  const planes = [pods['control-0'], pods['control-1']];
  const urlOf = (pod) => `http://127.0.0.1:${pod.ports.http}`;
  const get = (pod, route) => fetch(urlOf(pod) + route, { signal: AbortSignal.timeout(patienceMs) });
  let editions = 0;
  let calls = 0;

  async function manage(command: string, payload = {}) {
    const client = createManagementClient({ url: urlOf(planes[calls++ % 2]), apiKey: adminKey });
    return within(AbortSignal.timeout(patienceMs), client.send(command, payload));
  }

  /** Marks of stored generations, read once the faults are over. */
  const marks = new Map<number, string>();

  return {
    manage,

    /** Gives the generation's number once it is acknowledged, which is before its rollout. */
    async publish() {
      const plant = text(++editions);
      const { generation } = await manage('ApplyPlant', { text: plant, force: true });
      history.published.push({ generation, mark: markIn(plant), at: now() });
      return generation;
    },

    async takeStock(): Promise<History['end']> {
      const generations = [];
      for (const { generation, state, live } of await manage('ListGenerations')) {
        if (!marks.has(generation)) {
          const exported = await manage('ExportGeneration', { generation }).catch(() => undefined);
          if (exported) marks.set(generation, markIn(exported.text));
        }
        generations.push({ generation, state, live, mark: marks.get(generation) });
      }
      const running = {};
      for (const [name, pod] of Object.entries(pods)) {
        const { generation } = pod.ports ? await (await get(pod, '/api/status')).json() : {};
        running[name] = generation?.status === 'Applied' ? generation.generation : undefined;
      }
      const answers = await Promise.all(planes.map((plane) => get(plane, '/health/active')));
      const connections = Object.entries(links).map(([device, link]) => [device, link.openConnections()]);
      const leaders = answers.filter(({ ok }) => ok).length;
      return { generations, running, leaders, connections: Object.fromEntries(connections) };
    },
  };
}
