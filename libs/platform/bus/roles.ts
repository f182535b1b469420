// What each service's NATS user may do. After a change, `npm run generate` rewrites the chart's copy.
import type { blobStores, buckets, logs, subjects } from './layout.ts';

/** A role's name is its NATS user. */
export const roles = ['control-plane', 'driver', 'facade', 'alarms', 'historian', 'automation'] as const;

export type Role = (typeof roles)[number];

/** The control plane alone creates stores, and may read and write them all. */
export type EdgeRole = Exclude<Role, 'control-plane'>;

/** Whoever may write a store may read it too. */
export interface Access<Who extends Role = EdgeRole> {
  readonly read?: readonly Who[];
  readonly write?: readonly Who[];
}

interface AccessTable {
  readonly buckets: Record<keyof typeof buckets, Access>;
  readonly blobStores: Record<keyof typeof blobStores, Pick<Access, 'read'>>;
  /**
   * `read` allows `bounds` and `get`, and a writer does not have it. `Log.read` takes a pull consumer, whose empty
   * answers could be aimed at the API that deletes streams.
   */
  readonly logs: Record<keyof typeof logs, Access>;
  /** One role at most may both read and write a subject: NATS refuses a circle of imports. */
  readonly subjects: Record<keyof typeof subjects, Access<Role>>;
}

const all = ['driver', 'facade', 'alarms', 'automation'] as const;
/** The historian follows generations, and touches no tag. */
const followers = [...all, 'historian'] as const;

/** Everything in `layout.ts` needs a row. An empty row leaves it to the control plane. */
export const access: AccessTable = {
  buckets: {
    members: { write: ['driver'] },
    claims: { read: all, write: ['driver'] },
    hosts: { read: all, write: ['driver'] },
    fleet: { write: followers },
    control: { read: followers },
    rollouts: {},
    drafts: {},
    externalIds: {},
    kubernetes: {},
    leases: {},
    apiKeys: { read: ['driver'] },
    users: { read: ['facade'] },
    sessions: {},
    requests: {},
    roleMappings: { read: ['facade'] },
    directory: { read: ['facade'] },
    serverCertificate: { write: ['facade'] },
    certificates: { read: ['facade'] },
    seenCertificates: { write: ['facade'] },
    alarms: { read: ['facade'], write: ['alarms'] },
    alarmLease: { read: ['facade'], write: ['alarms'] },
    automation: { write: ['automation'] },
    outbox: { write: ['automation'] },
    automationLease: { write: ['automation'] },
  },
  blobStores: {
    generations: { read: followers },
    drafts: {},
  },
  logs: {
    audit: { write: all },
    events: { write: all },
    scripts: { write: ['automation'] },
    alarms: { read: ['historian', 'automation'], write: ['alarms'] },
    history: { read: ['historian'], write: ['driver'] },
  },
  subjects: {
    frames: { read: ['control-plane', ...all], write: ['driver'] },
    alarmRequests: { read: ['alarms'], write: ['control-plane', 'facade'] },
    alarmReplies: { read: ['control-plane', 'facade'], write: ['alarms'] },
    historyRequests: { read: ['historian'], write: ['control-plane', 'facade'] },
    historyReplies: { read: ['control-plane', 'facade'], write: ['historian'] },
    automationRequests: { read: ['automation'], write: ['control-plane'] },
    automationReplies: { read: ['control-plane'], write: ['automation'] },
    demand: { read: ['driver'], write: ['control-plane', ...all] },
  },
};
