import type { AddressSpace, ISessionContext } from 'node-opcua';
import { createHistoryReader } from '../../libs/data/history/remote.ts';
import type { Principal } from '../../libs/security/auth/principal.ts';
import { Conditions } from './alarms/conditions.ts';
import { HistoryRead } from './history/history-read.ts';
import { PlantBackend } from './plant-backend.ts';
import type { Facade, Served } from './served.ts';
import { PlantSpace } from './space/plant-space.ts';
import { absentNamespaces, shareOf } from './space/share.ts';

/** Serves the plant's tags, alarms and history. */
export function servePlant({ context, plant, server, gate }: Facade): Served {
  const { log } = context;
  const { bus, tags } = plant;
  const { engine } = server;
  const principalOf = (session: ISessionContext | null): Principal | undefined => gate.principalOf(session);
  const space = new PlantSpace(engine.addressSpace as AddressSpace, tags);
  const conditions = new Conditions(server, plant, principalOf);
  engine.conditions = conditions;
  const backend = new PlantBackend({
    space,
    tags,
    principalOf,
    recordOperation: (...operation) => context.recordOperation(...operation),
  });
  engine.serve(backend, (err) => log.error({ err }, 'a Read request went unanswered'));
  const keeper = { space, tags, reader: createHistoryReader(bus) };
  const history = new HistoryRead({ context, engine, keeperOf: async () => keeper, principalOf });

  return {
    space,
    check: (generation) => space.check(generation),
    async apply(generation) {
      const { namespaces } = context.settings;
      for (const name of absentNamespaces(generation, namespaces)) log.warn(`the plant has no namespace "${name}"`);
      const share = shareOf(generation, namespaces);
      await space.apply(share, () => tags.apply(share));
      await conditions.apply(share);
      await history.apply(share);
    },
    async stop(shutDownServer) {
      conditions.close();
      await shutDownServer();
      space.close();
    },
  };
}
