// What a facade does in the role `central`. A plant's facade never loads this folder's code.
import {
  type AddressSpace,
  AttributeIds,
  type ISessionContext,
  MethodIds,
  type MonitoredItem,
  type ServerSession,
  StatusCodes,
  type Subscription,
  TransferSubscriptionsResponse,
} from 'node-opcua';
import { openSiteCalls } from '../../../libs/data/link/site-calls.ts';
import { conditionMethods } from '../../../libs/hosts/opcua/condition-methods.ts';
import { guardEventItem, screenEvents } from '../../../libs/hosts/opcua/internals/event-queue.ts';
import { sessionContextOf } from '../../../libs/hosts/opcua/internals/pushed-items.ts';
import { addGauge, type Series } from '../../../libs/platform/runtime/metrics.ts';
import type { Principal } from '../../../libs/security/auth/principal.ts';
import { principalAt } from '../../../libs/security/auth/site-rights.ts';
import type { ObservedSpace } from '../observe.ts';
import type { PlantEngine } from '../plant-server.ts';
import type { Facade, Served } from '../served.ts';
import { CentreBackend } from './centre-backend.ts';
import type { ServedSite } from './served-site.ts';
import { SiteDirectory } from './site-directory.ts';
import { serveHistory } from './site-history.ts';

const reviewMs = 1000;

/** Serves every site's tags and their history. The centre's own generations give only the endpoint's security. */
export function serveSites(facade: Facade): Served {
  const { context, plant, server, gate } = facade;
  const { log, metrics } = context;
  const { bus, audit } = plant;
  const principalOf = (session: ISessionContext | null): Principal | undefined => gate.principalOf(session);
  const userAt = (session: ISessionContext | null, site: string): Principal | undefined => {
    const principal = principalOf(session);
    return principal && principalAt(principal, site);
  };
  const calls = openSiteCalls(bus, log);
  const directory = new SiteDirectory({
    context,
    bus,
    calls,
    audit,
    addressSpace: server.engine.addressSpace as AddressSpace,
    principalAt: userAt,
    announce: screenAnnouncements(facade, (session, site) => userAt(session, site) !== undefined),
  });
  const backend = new CentreBackend({ directory, audit, principalOf });
  server.engine.serve(backend, (err) => log.error({ err }, 'a Read request went unanswered'));
  server.engine.conditions = noConditions;
  serveHistory(facade, directory, backend);
  const rightsTimer = followRights(facade, directory);
  let isLoaded = false;

  const followed = (): Series[] => [...directory.sites].map(([site, { tags }]) => [{ site }, tags.samples.size]);
  addGauge(metrics, 'tagbridge_opcua_site_tags', "A site's tags that cross the link for OPC UA clients.", followed, [
    'site',
  ]);
  addGauge(
    metrics,
    'tagbridge_opcua_site_list_bytes',
    "The sites' tag lists that are held.",
    () => directory.lists.bytes,
  );

  return {
    space: sumOf(directory),
    async apply() {
      if (!isLoaded) await directory.load();
      isLoaded = true;
    },
    async stop(shutDownServer) {
      clearInterval(rightsTimer);
      directory.close();
      await shutDownServer();
      calls.close();
    },
  };
}

/** Gives the function that raises a site's events, for the sessions that may see the site. */
function screenAnnouncements(
  { server }: Facade,
  maySee: (session: ISessionContext | null, site: string) => boolean,
): (site: string, raise: () => void) => void {
  let about: string | undefined;
  const screen = (item: MonitoredItem): void => {
    if (item.itemToMonitor.attributeId !== AttributeIds.EventNotifier) return;
    guardEventItem(item);
    screenEvents(item, () => about === undefined || maySee(sessionContextOf(item), about));
  };
  server.on('create_session', (session: ServerSession) =>
    session.on('new_subscription', (subscription: Subscription) => subscription.on('monitoredItem', screen)),
  );
  return (site, raise) => {
    about = site;
    try {
      raise();
    } finally {
      about = undefined;
    }
  };
}

/** Has items look again when a session's rights have changed, or it has taken over another's subscriptions. */
function followRights({ server, gate }: Facade, directory: SiteDirectory): NodeJS.Timeout {
  const known = new WeakMap<ServerSession, string>();
  const grantsOf = (session: ServerSession): string => JSON.stringify(gate.principalOf({ session })?.grants ?? null);
  const rebind = (): void => {
    for (const site of directory.sites.values()) site.rebind();
  };
  server.on('session_activated', (session: ServerSession) => {
    if (!known.has(session)) known.set(session, grantsOf(session));
  });
  server.on('response', (response) => {
    if (response instanceof TransferSubscriptionsResponse) rebind();
  });
  return setInterval(() => {
    let changed = false;
    for (const session of server.engine.getSessions()) {
      if (session.status !== 'active') continue;
      const grants = grantsOf(session);
      changed ||= known.get(session) !== grants && session.currentMonitoredItemCount > 0;
      known.set(session, grants);
    }
    if (changed) rebind();
  }, reviewMs).unref();
}

const alarmMethods = new Set<unknown>([
  MethodIds.ConditionType_ConditionRefresh,
  MethodIds.ConditionType_ConditionRefresh2,
  ...conditionMethods.map(({ id }) => id),
]);

/** Alarms do not pass through a centre, and a refresh that brought none would say that all is well. */
const noConditions: NonNullable<PlantEngine['conditions']> = {
  async call(_session, requests, others) {
    const isRefused = requests.map(({ methodId }) => methodId.namespace === 0 && alarmMethods.has(methodId.value));
    const rest = requests.filter((_, at) => !isRefused[at]);
    const answers = (rest.length > 0 ? await others(rest) : []).values();
    return isRefused.map(
      (refused) => (refused ? undefined : answers.next().value) ?? { statusCode: StatusCodes.BadNotSupported },
    );
  },
};

function sumOf(directory: SiteDirectory): ObservedSpace {
  const sum = (count: (site: ServedSite) => number): number =>
    [...directory.sites.values()].reduce((total, site) => total + count(site), 0);
  return {
    addressSpace: directory.addressSpace,
    get size() {
      return { devices: sum(({ space }) => space.size.devices), tags: sum(({ space }) => space.size.tags) };
    },
    get watches() {
      return { size: sum(({ space }) => space.watches.size) };
    },
  };
}
