import { z } from 'zod';
import { createHistoryReader } from '../../libs/data/history/remote.ts';
import { joinPlant } from '../../libs/data/tag-access/join.ts';
import { followGenerations } from '../../libs/plant/generations/follow.ts';
import type { Product } from '../../libs/plant/generations/service-entry.ts';
import { createGenerationStore } from '../../libs/plant/generations/store.ts';
import { Leadership } from '../../libs/platform/bus/leadership.ts';
import { followClock } from '../../libs/platform/clock/plant-clock.ts';
import { limitHeapGrowth } from '../../libs/platform/runtime/heap.ts';
import { sendText } from '../../libs/platform/runtime/http.ts';
import { addGauge } from '../../libs/platform/runtime/metrics.ts';
import type { ServiceContext, ServiceDefinition } from '../../libs/platform/runtime/service.ts';
import { createEventLog } from '../../libs/security/audit/event-log.ts';
import { createApiKeyStore, watchApiKeys } from '../../libs/security/auth/api-keys.ts';
import { watchLogins } from '../../libs/security/auth/logins.ts';
import { roles } from '../../libs/security/auth/principal.ts';
import { mountMethods } from './automation/inbound.ts';
import { doorSettings } from './central/door/settings.ts';
import { keepChronicle } from './chronicle.ts';
import { beginTimeline, keepTimeline } from './clock/keeper.ts';
import { watchClocks } from './clock/watch-clocks.ts';
import { registry } from './commands/index.ts';
import { type LoadAssets, mountPages } from './console/pages.ts';
import { mountSessions } from './console/session-routes.ts';
import { watchSessions } from './console/sessions.ts';
import type { ControlPlane } from './control-plane.ts';
import { createDrafts } from './drafts.ts';
import { createExternalIds } from './external-ids.ts';
import { startPlantFilePublisher } from './gitops/publisher.ts';
import { keepLogIndexes } from './log-index.ts';
import { sweepMaintenance } from './maintenance.ts';
import { createWatchBudget, managementLimits } from './management/limits.ts';
import { openRepeats } from './management/repeats.ts';
import { mountManagement } from './management/route.ts';
import { reportPlantMetrics } from './metrics.ts';
import { PlantStatus } from './plant-status.ts';
import { runRollouts } from './rollout/runner.ts';
import { createRolloutStore } from './rollout/store.ts';
import { uplinkSettings } from './site/uplink/settings.ts';
import { startUplink } from './site/uplink/start.ts';
import { watchSpools } from './spools.ts';
import { Storage, storageSettings } from './storage.ts';
import { controlPlaneLease } from './stores.ts';
import { createWorkshop } from './workshop/workshop.ts';

const milliseconds = z.coerce.number().int().min(100);

const settings = z.object({
  role: z.enum(['plant', 'central']).default('plant').describe('Whether it manages one plant, or many sites.'),
  firstGeneration: z
    .boolean()
    .default(false)
    .describe('At a centre that has no generation: publish an empty one. A backup can then no longer be restored.'),
  bootstrapApiKey: z
    .string()
    .min(16)
    .optional()
    .describe('A secret to store as the API key "admin", which has every role.')
    .meta({ secret: true }),
  applyTimeoutMs: milliseconds.default(120_000).describe('How long instances may take to check or apply a generation.'),
  verifyTimeoutMs: milliseconds.default(15_000).describe('How long a changed device may take to be Running again.'),
  kubernetesConfig: z
    .string()
    .min(1)
    .optional()
    .describe("The chart's file of driver templates and limits. With it, each device group is kept as a Deployment."),
  plantFile: z
    .string()
    .min(1)
    .optional()
    .describe(
      'A plant file to publish whenever its content changes, or a folder that holds its gzip in parts (part-000, …).',
    ),
  sessionHours: z.coerce.number().positive().max(720).default(12).describe('How long a login to the console lasts.'),
  ...doorSettings.shape,
  ...uplinkSettings.shape,
  ...storageSettings.shape,
  ...managementLimits.shape,
});

type Settings = z.infer<typeof settings>;

export const createControlPlane = (product: Product, loadAssets: LoadAssets): ServiceDefinition<Settings> => ({
  name: 'control-plane',
  summary: 'Stores generations, rolls them out, and serves the management API.',
  settings,
  start: async (context) => void (await Promise.all([mountPages(context, loadAssets), start(context, product)])),
});

async function start(context: ServiceContext<Settings>, product: Product): Promise<void> {
  const { bootstrapApiKey, applyTimeoutMs, verifyTimeoutMs, kubernetesConfig, plantFile } = context.settings;
  const workshop = createWorkshop(context.protocols, context.settings.role === 'central' ? 'library' : 'plant');
  context.onStop('workshop', () => workshop.close());

  const { bus, tags, audit } = await joinPlant(context);
  await new Storage(context, bus, product.layout).start();
  if (bootstrapApiKey !== undefined) {
    const granted = roles.filter((role) => role !== 'ReadOnly');
    await createApiKeyStore(bus).ensure('admin', bootstrapApiKey, granted);
  }
  await followGenerations(context, bus, { apply: (generation) => tags.apply(generation) }, { readyWithoutPlant: true });

  await beginTimeline(bus).catch((err: unknown) => context.log.warn({ err }, 'could not begin the timeline'));
  const clock = await followClock(context, bus);
  const status = new PlantStatus(bus, tags.maintenance.current);
  const [apiKeys, logins] = await Promise.all([watchApiKeys(bus), watchLogins(bus, audit), status.loaded]);
  const alone = context.settings.auditSpoolDir !== undefined;
  const [sessions, repeats] = await Promise.all([
    watchSessions(bus, context.settings.sessionHours, alone),
    openRepeats(context, bus),
  ]);
  context.onStop('watches', () => {
    sessions.close();
    status.close();
    apiKeys.close();
    logins.close();
  });

  const plane: ControlPlane = {
    context,
    product,
    bus,
    clock,
    tags,
    audit,
    apiKeys,
    logins,
    sessions,
    repeats,
    spools: watchSpools(context, bus, audit, repeats),
    status,
    workshop,
    watchBudget: createWatchBudget(context.settings),
    events: createEventLog(bus, context.log),
    history: createHistoryReader(bus),
    generations: createGenerationStore(bus),
    rollouts: createRolloutStore(bus),
    drafts: createDrafts(bus),
    externalIds: createExternalIds(bus),
    leadership: new Leadership(context, bus, controlPlaneLease),
    limits: { applyMs: applyTimeoutMs, verifyMs: verifyTimeoutMs },
    cluster: undefined,
    centre: undefined,
    uplink: undefined,
    plantFile: undefined,
  };
  await plane.leadership.contend();
  if (kubernetesConfig !== undefined) {
    const { startOperator } = await import('./kubernetes/operator.ts');
    plane.cluster = await startOperator(plane, kubernetesConfig);
  }
  if (context.settings.role === 'central') {
    const { startCentre } = await import('./central/centre.ts');
    plane.centre = await startCentre(plane);
    if (context.settings.firstGeneration)
      void (await import('./central/first-generation.ts')).publishFirstGeneration(plane);
  }
  if (plantFile !== undefined) plane.plantFile = startPlantFilePublisher(plane, plantFile);
  if (context.settings.role === 'plant') plane.uplink = await startUplink(plane, context.settings);
  reportPlantMetrics(plane);
  runRollouts(plane);
  keepChronicle(plane);
  sweepMaintenance(plane);
  keepTimeline(plane);
  watchClocks(plane);
  keepLogIndexes(plane);
  mountManagement(plane, registry, context.settings);
  mountMethods(plane, context.settings);
  mountSessions(plane);
  reportLeadership(plane);
  // A deployment holds every site's plant for a while, and V8 would size the heap by that.
  if (plane.centre !== undefined) limitHeapGrowth(40);
}

function reportLeadership({ context, leadership }: ControlPlane): void {
  context.route('GET', '/health/active', (_, response) =>
    leadership.active ? sendText(response, 200, 'active') : sendText(response, 503, 'standby'),
  );
  context.addStatus('leader', () => leadership.active);
  const help = '1 on the control plane that leads, 0 on a standby.';
  addGauge(context.metrics, 'tagbridge_control_plane_leader', help, () => Number(leadership.active));
}
