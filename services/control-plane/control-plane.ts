import type { Budget } from '../../libs/core/helpers/budget.ts';
import type { HistoryReader } from '../../libs/data/history/query.ts';
import type { TagAccess } from '../../libs/data/tag-access/types.ts';
import type { Product } from '../../libs/plant/generations/service-entry.ts';
import type { GenerationStore } from '../../libs/plant/generations/store.ts';
import type { Leadership } from '../../libs/platform/bus/leadership.ts';
import type { Bus } from '../../libs/platform/bus/types.ts';
import type { PlantClock } from '../../libs/platform/clock/plant-clock.ts';
import type { ServiceContext } from '../../libs/platform/runtime/service.ts';
import type { AuditLog } from '../../libs/security/audit/audit-log.ts';
import type { EventLog } from '../../libs/security/audit/event-log.ts';
import type { StoredApiKeys } from '../../libs/security/auth/api-keys.ts';
import type { Logins } from '../../libs/security/auth/logins.ts';
import type { Centre } from './central/centre.ts';
import type { Cluster } from './cluster.ts';
import type { Sessions } from './console/sessions.ts';
import type { Drafts } from './drafts.ts';
import type { ExternalIds } from './external-ids.ts';
import type { PlantFileStatus } from './gitops/status.ts';
import type { Repeats } from './management/repeats.ts';
import type { PlantStatus } from './plant-status.ts';
import type { RolloutLimits } from './rollout/observe.ts';
import type { RolloutStore } from './rollout/store.ts';
import type { Uplink } from './site/uplink/uplink.ts';
import type { Spools } from './spools.ts';
import type { Workshop } from './workshop/workshop.ts';

/** The parts of a control plane. All state is in NATS, so any control plane serves any command. */
export interface ControlPlane {
  readonly context: ServiceContext;
  readonly product: Product;
  readonly bus: Bus;
  readonly clock: PlantClock;
  readonly tags: TagAccess;
  readonly watchBudget: Budget;
  readonly history: HistoryReader;
  readonly audit: AuditLog;
  readonly spools: Spools;
  readonly repeats: Repeats;
  readonly events: EventLog;
  readonly apiKeys: StoredApiKeys;
  readonly sessions: Sessions;
  readonly logins: Logins;
  readonly generations: GenerationStore;
  readonly rollouts: RolloutStore;
  readonly drafts: Drafts;
  readonly externalIds: ExternalIds;
  readonly status: PlantStatus;
  readonly leadership: Leadership;
  readonly workshop: Workshop;
  readonly limits: RolloutLimits;
  /** With the setting `kubernetesConfig`. It is there before any command is served. */
  cluster: Cluster | undefined;
  /** In the role `central`. It is there before any command is served. */
  centre: Centre | undefined;
  /** In the role `plant`. It is there before any command is served. */
  uplink: Uplink | undefined;
  /** With the setting `plantFile`. */
  plantFile: { readonly status: PlantFileStatus } | undefined;
}

export type Part = keyof ControlPlane;

/** Only `service.ts` and the management route have the whole. All else names the parts that it uses. */
export type Parts<Used extends Part> = Pick<ControlPlane, Used>;

/** To read and edit the plant file of a generation or a draft. */
export const sourceParts = ['generations', 'rollouts', 'drafts', 'workshop'] as const;
export type SourcePart = (typeof sourceParts)[number];
/** To read, check and change a plant or a draft. */
export const plantParts = [...sourceParts, 'cluster'] as const;
export type PlantPart = (typeof plantParts)[number];
/** To publish a generation, and follow its rollout. */
export const rolloutParts = [
  'generations',
  'rollouts',
  'externalIds',
  'status',
  'workshop',
  'limits',
  'cluster',
] as const;
export type RolloutPart = (typeof rolloutParts)[number];
export type LoginPart = 'audit' | 'apiKeys' | 'sessions' | 'logins';
