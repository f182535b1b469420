// Everything that a plant keeps or sends in NATS.
import { escapeToken } from './encoding.ts';
import type { BucketSpec, LogSpec } from './types.ts';

const dayMs = 86_400_000;

/** How long a driver pod's membership outlasts its last renewal. */
export const leaseMs = 3000;

export const buckets = {
  /** The live driver pods. */
  members: { name: 'members', storage: 'memory', ttlMs: leaseMs },
  /** Which pod polls each device. On disk, so that an epoch is never given twice. */
  claims: { name: 'claims', storage: 'file' },
  /** Each device's host status. */
  hosts: { name: 'hosts', storage: 'memory' },
  /** Each process's generation and health. */
  fleet: { name: 'fleet', storage: 'memory' },
  /** Which generation is live. */
  control: { name: 'control', storage: 'file' },
  /** Each generation's rollout. */
  rollouts: { name: 'rollouts', storage: 'file' },
  drafts: { name: 'drafts', storage: 'file' },
  /** The device that each asset or SAP number is reserved for. */
  externalIds: { name: 'external-ids', storage: 'file' },
  /** What the leader could not bring about in Kubernetes. */
  kubernetes: { name: 'kubernetes', storage: 'memory' },
  /** Which control plane leads. */
  leases: { name: 'leases', storage: 'memory', ttlMs: leaseMs },
  apiKeys: { name: 'api-keys', storage: 'file' },
  /** Local users, with the hashes of their passwords. */
  users: { name: 'users', storage: 'file' },
  /** Console sessions and login links, under the hashes of their secrets. No backup has them. */
  sessions: { name: 'sessions', storage: 'memory' },
  /** The idempotency keys of recent management requests. */
  requests: { name: 'requests', storage: 'memory', ttlMs: 15 * 60_000 },
  /** The roles of directory groups and of user certificates. */
  roleMappings: { name: 'role-mappings', storage: 'file' },
  /** How to reach the LDAP directory. */
  directory: { name: 'directory', storage: 'file' },
  /** The facades' generated application certificate, with its private key. */
  serverCertificate: { name: 'server-certificate', storage: 'file' },
  /** The OPC UA certificates that an administrator has trusted or revoked. */
  certificates: { name: 'certificates', storage: 'file' },
  /** The latest others that clients presented. */
  seenCertificates: { name: 'seen-certificates', storage: 'memory' },
  /** The state of every alarm, in pages. */
  alarms: { name: 'alarms', storage: 'file' },
  /** Which alarms service evaluates. */
  alarmLease: { name: 'alarm-lease', storage: 'memory', ttlMs: leaseMs },
  /** What scripts store, each slow timer's last tick, and how far the alarms have been acted on. */
  automation: { name: 'automation', storage: 'file' },
  /** The messages that wait for other systems, and the parked ones. */
  outbox: { name: 'outbox', storage: 'file' },
  /** Which automation service runs the scripts. */
  automationLease: { name: 'automation-lease', storage: 'memory', ttlMs: leaseMs },
} as const satisfies Record<string, BucketSpec>;

export const blobStores = {
  generations: 'generations',
  drafts: 'drafts',
} as const;

export const logs = {
  audit: { name: 'audit', maxAgeMs: 730 * dayMs, maxBytes: 2 ** 30 },
  events: { name: 'events', maxAgeMs: 90 * dayMs, maxBytes: 2 ** 28 },
  /** Every transition of every alarm, each entry an `AlarmBatch`. */
  alarms: { name: 'alarms', maxAgeMs: 90 * dayMs, maxBytes: 2 ** 28 },
  /** Samples on their way to the historian, each entry a `HistoryBatch`. */
  history: { name: 'history', maxAgeMs: 7 * dayMs, maxBytes: 2 ** 29, transit: true },
  /** What scripts log, and why their runs failed. */
  scripts: { name: 'scripts', maxAgeMs: 30 * dayMs, maxBytes: 2 ** 26 },
} as const satisfies Record<string, LogSpec>;

export const subjects = {
  frames: (device: string): string => `tagbridge.frames.${escapeToken(device)}`,
  alarmRequests: (): string => 'tagbridge.alarms.requests',
  alarmReplies: (): string => 'tagbridge.alarms.replies',
  historyRequests: (): string => 'tagbridge.history.requests',
  historyReplies: (caller: string): string => `tagbridge.history.replies.${escapeToken(caller)}`,
  automationRequests: (): string => 'tagbridge.automation.requests',
  automationReplies: (request: string): string => `tagbridge.automation.replies.${escapeToken(request)}`,
  demand: (device: string): string => `tagbridge.demand.${escapeToken(device)}`,
} as const;
