import type { AddressSpace } from 'node-opcua';
import { hostPort } from '../../libs/core/text/host-port.ts';
import { createHistoryReader } from '../../libs/data/history/remote.ts';
import { joinPlant } from '../../libs/data/tag-access/join.ts';
import { followGenerations } from '../../libs/plant/generations/follow.ts';
import { advertisedHost } from '../../libs/platform/runtime/address.ts';
import { keepNewObjectsYoung, limitHeapGrowth } from '../../libs/platform/runtime/heap.ts';
import type { ServiceContext, ServiceDefinition } from '../../libs/platform/runtime/service.ts';
import { Conditions } from './alarms/conditions.ts';
import { createServer } from './create-server.ts';
import { HistoryRead } from './history/history-read.ts';
import { observe, observeBudget } from './observe.ts';
import { PlantBackend } from './plant-backend.ts';
import type { PlantServer } from './plant-server.ts';
import { loadSecurity } from './security/security.ts';
import { type FacadeSettings, facadeSettings } from './settings.ts';
import { PlantSpace } from './space/plant-space.ts';
import { absentNamespaces, shareOf } from './space/share.ts';

export const facadeService: ServiceDefinition<FacadeSettings> = {
  name: 'facade',
  summary: "Serves the plant's tags over OPC UA.",
  settings: facadeSettings,

  async start(context): Promise<void> {
    const { log } = context;
    const plant = await joinPlant(context);
    const { bus, tags } = plant;
    const security = await loadSecurity(context, plant);
    const { server, budget } = await createServer(context, security.serverOptions);
    const space = new PlantSpace(server.engine.addressSpace as AddressSpace, tags);
    const gate = security.guard(server);
    const conditions = new Conditions(server, plant, (session) => gate.principalOf(session));
    server.engine.conditions = conditions;
    context.onStop('opcua', async () => {
      conditions.close();
      await server.shutdown(0);
      space.close();
    });
    const backend = new PlantBackend({
      space,
      tags,
      principalOf: (session) => gate.principalOf(session),
      recordOperation: (...operation) => context.recordOperation(...operation),
    });
    server.engine.serve(backend, (err) => log.error({ err }, 'a Read request went unanswered'));
    const history = new HistoryRead({
      context,
      space,
      tags,
      engine: server.engine,
      reader: createHistoryReader(bus),
      principalOf: (session) => gate.principalOf(session),
    });
    observe(context, server, space, gate);
    observeBudget(context, budget);
    await listen(context, server);

    let serving = false;
    await followGenerations(context, bus, {
      prepare: async (generation) => space.check(generation),
      async apply(generation): Promise<void> {
        // Rights change before the nodes do, but nobody is let in before there are nodes.
        if (serving) gate.apply(generation.plant.opcua);
        const { namespaces } = context.settings;
        for (const name of absentNamespaces(generation, namespaces)) log.warn(`the plant has no namespace "${name}"`);
        const share = shareOf(generation, namespaces);
        await space.apply(share);
        await conditions.apply(share);
        await history.apply(share);
        gate.apply(generation.plant.opcua);
        serving = true;
      },
    });
    limitHeapGrowth(60);
    keepNewObjectsYoung();
  },
};

async function listen({ settings, endpoints }: ServiceContext<FacadeSettings>, server: PlantServer): Promise<void> {
  try {
    await server.start();
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException).code !== 'EADDRINUSE') throw cause;
    const address = hostPort(settings.bind, settings.opcuaPort);
    throw new Error(`the OPC UA port ${address} is in use: stop the other program, or pass --opcua-port`, { cause });
  }
  endpoints.opcua = hostPort(advertisedHost(settings), server.endpoints[0]?.port ?? settings.opcuaPort);
}
