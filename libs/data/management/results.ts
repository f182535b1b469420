// What management commands answer. Times are ISO 8601, and a field without a value is null.

import type { BrowsedTag } from '../../core/driver-api/driver.ts';
import type { HostState, Overrun } from '../../core/driver-api/host-status.ts';
import type { Access, Scan } from '../../core/model/device.ts';
import type { JsonSample, JsonValue } from '../../core/values/json-value.ts';
import type { FleetRecord } from '../../plant/generations/fleet-record.ts';
import type { OperationSummary } from '../../platform/runtime/operations.ts';
import type { Rollout, RolloutState } from './rollout.ts';

export interface HistoryPage {
  readonly path: string;
  readonly samples: readonly JsonSample[];
  /** Present when there is more. */
  readonly next?: string | undefined;
  /** Without an aggregate: changes after this time have yet to reach the historian. */
  readonly knownUntil?: string | undefined;
}

export interface HostRow {
  readonly device: string;
  readonly group: string;
  readonly host: string;
  readonly state: HostState;
  readonly stale: boolean;
  readonly owner: string | null;
  readonly stateChangedAt: string | null;
  readonly lastSeenAt: string | null;
  readonly detail: string;
  /** The address in use, which is `host` unless the device is on its backup. */
  readonly endpoint: string | null;
  /** The latest fault, kept after recovery. */
  readonly lastError: string | null;
  /** Why a device that is Running serves no value. */
  readonly problem: string | null;
  readonly overruns: readonly Overrun[];
  /** What the driver found out, each with the line of the plant file that makes it permanent. */
  readonly learned: readonly { readonly what: string; readonly key: string | null }[];
  readonly maintenance: MaintenanceRow | null;
}

export interface MaintenanceRow {
  readonly device: string;
  readonly user: string;
  readonly reason: string | null;
  readonly startedAt: string;
  readonly until: string | null;
}

export interface MaintenanceStart extends MaintenanceRow {
  /** A driver that has not confirmed that it closed its connection. */
  readonly heldBy: string | null;
}

export interface MaintenanceEnd {
  readonly device: string;
  /** False if it was not in maintenance. */
  readonly ended: boolean;
}

/** What the clients use of `GetHealthSummary`. */
export interface HealthSummary {
  readonly status: 'Healthy' | 'Degraded' | 'Unhealthy';
  readonly problems: readonly string[];
  readonly plant: string | null;
  readonly generation: number | null;
  readonly leader: string | null;
  readonly maintenance: readonly MaintenanceRow[];
}

export interface ClockStatus {
  readonly time: string;
  readonly trusted: boolean;
  readonly problem: string | null;
  /** The instances whose clock is over a minute from NATS's. */
  readonly skewed: readonly { readonly instance: string; readonly aheadMs: number }[];
}

export interface FleetRow extends Pick<FleetRecord, 'instance' | 'service' | 'pid' | 'status' | 'health'> {
  readonly group: string | null;
  readonly grpc: string | null;
  readonly http: string | null;
  /** A facade's alone. */
  readonly opcua?: string | undefined;
  readonly generation: number | null;
  readonly stale: boolean;
  readonly error: string | null;
  /** What has stopped or soon will, by the process's own account. */
  readonly warnings: readonly string[];
  readonly lastSeenAt: string;
}

export interface RolloutRow
  extends Pick<Rollout, 'generation' | 'author' | 'note' | 'force' | 'state' | 'finished' | 'warnings'> {
  readonly previous: number | null;
  readonly steps: readonly { readonly state: RolloutState; readonly at: string }[];
  /** The instances or devices that hold it in its state. */
  readonly waitingFor: readonly string[];
  readonly error: string | null;
}

export interface GenerationRow extends Pick<Rollout, 'generation' | 'state' | 'author' | 'note'> {
  readonly live: boolean;
  readonly publishedAt: string;
}

export interface DiffResult {
  /** The generation compared with; null when none has been published. */
  readonly from: number | null;
  readonly changed: boolean;
  /** As `diffPlants` gives it. */
  readonly diff: unknown;
  /** The same for people. */
  readonly text: string;
}

export interface PublishResult {
  /** The new generation, or the live one when nothing changed. */
  readonly generation: number;
  readonly changed: boolean;
  /** The difference for people, cut short when it is long. */
  readonly summary: string;
  /** Present when the payload asked to wait. */
  readonly rollout?: RolloutRow | undefined;
}

export interface TagSampleRow extends JsonSample {
  readonly path: string;
}

export interface WriteRow {
  readonly path: string;
  readonly status: string;
  readonly statusCode: number;
  readonly reason?: string | undefined;
  /** What the device got, if the value was rounded. */
  readonly written?: JsonValue | undefined;
}

export interface BrowseRow {
  readonly path: string;
  readonly kind: 'device' | 'folder' | 'tag';
  /** How many tags lie below a device or a folder. */
  readonly tags?: number;
  readonly type?: string;
  readonly access?: Access;
  readonly address?: string;
  readonly units?: string | undefined;
  readonly limits?: readonly [low: number, high: number] | undefined;
  readonly description?: string | undefined;
}

export interface TagPage {
  /** Pages of different generations do not fit together. */
  readonly generation: number | null;
  readonly total: number;
  readonly rows: readonly BrowseRow[];
}

export interface TagDetail extends BrowseRow {
  readonly range?: readonly [low: number, high: number] | undefined;
  readonly scan: Scan;
  readonly history: boolean;
}

export interface TrialResult {
  /** The driver that made the connection. */
  readonly pod: string;
  readonly host: string;
  readonly answers: boolean;
  readonly detail: string;
  readonly tags?: readonly BrowsedTag[] | undefined;
}

export interface ActivityRow extends Pick<FleetRecord, 'instance' | 'service'> {
  readonly sessions: number | null;
  readonly subscriptions: number | null;
  readonly operations: readonly (OperationSummary & { readonly operation: string })[];
}

export interface LoginLink {
  /** To follow the gateway's URL. */
  readonly path: string;
  readonly expiresAt: string;
}

/** What the `/session` routes answer. */
export interface SessionAnswer {
  /** For the header `x-csrf-token`; null without a session. */
  readonly csrfToken: string | null;
  /** With a session, if this is a centre. */
  readonly centre?: true;
}

export interface CommandRow {
  readonly command: string;
  readonly topic: string;
  readonly role: string;
  /** What a site must allow its centre for it. */
  readonly centreRight: 'watch' | 'deploy' | 'write' | 'never';
  readonly description: string;
  readonly streams: boolean;
  /** A JSON Schema. */
  readonly payload: {
    readonly properties?: Readonly<Record<string, unknown>> | undefined;
    readonly required?: readonly string[] | undefined;
  };
}

export interface Page<Row> {
  /** Newest first. */
  readonly entries: readonly Row[];
  /** Pass it as `before` for the next page; null on the last. */
  readonly next: number | null;
}

export function isoTime(unixMs: number): string {
  return new Date(unixMs).toISOString();
}
