import { hostPort } from '../../libs/core/text/host-port.ts';
import { joinPlant } from '../../libs/data/tag-access/join.ts';
import { followGenerations } from '../../libs/plant/generations/follow.ts';
import { advertisedHost } from '../../libs/platform/runtime/address.ts';
import { keepNewObjectsYoung, limitHeapGrowth } from '../../libs/platform/runtime/heap.ts';
import type { ServiceContext, ServiceDefinition } from '../../libs/platform/runtime/service.ts';
import { createServer } from './create-server.ts';
import { observe, observeBudget } from './observe.ts';
import type { PlantServer } from './plant-server.ts';
import { loadSecurity } from './security/security.ts';
import { servePlant } from './serve-plant.ts';
import { type FacadeSettings, facadeSettings } from './settings.ts';

export const facadeService: ServiceDefinition<FacadeSettings> = {
  name: 'facade',
  summary: "Serves the plant's tags over OPC UA.",
  settings: facadeSettings,

  async start(context): Promise<void> {
    const plant = await joinPlant(context);
    const security = await loadSecurity(context, plant);
    const { server, budget } = await createServer(context, security.serverOptions);
    const gate = security.guard(server);
    const serve =
      context.settings.role === 'central' ? (await import('./central/serve-sites.ts')).serveSites : servePlant;
    const served = serve({ context, plant, server, gate });
    context.onStop('opcua', () => served.stop(() => server.shutdown(0)));
    observe(context, server, served.space, gate);
    observeBudget(context, budget);
    await listen(context, server);

    let serving = false;
    await followGenerations(context, plant.bus, {
      prepare: async (generation) => served.check?.(generation),
      async apply(generation): Promise<void> {
        // Rights change before the nodes do, but nobody is let in before there are nodes.
        if (serving) gate.apply(generation.plant.opcua);
        await served.apply?.(generation);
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
