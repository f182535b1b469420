// What a sink type supplies, and what the host gives it. The host owns selection, cursors, batching, retry and status.
import type { Logger } from 'pino';
import type { DeviceConfig, TagConfig } from '../../core/model/device.ts';
import type { SinkDefinition } from '../../core/sink-api/definition.ts';
import type { StatusCode } from '../../core/values/status.ts';
import type { Outcome, Sample, TagType, TagValue } from '../../core/values/value.ts';
import type { AlarmEvent } from '../../data/alarms/event.ts';
import type { TagWrite } from '../../data/tag-access/types.ts';
import type { DatabaseConfig } from '../../plant/model/automation.ts';
import type { SinkConfig } from '../../plant/model/sinks.ts';

/** The same object until the tag or its device's place changes, so what an encoder makes of it can be kept by it. */
export interface SinkTag {
  readonly path: string;
  /** Within its device. */
  readonly name: string;
  readonly device: Pick<DeviceConfig, 'name' | 'area' | 'namespace'>;
  /** Both are undefined for a tag that has left the plant while its changes waited. */
  readonly config: TagConfig | undefined;
  /** As it is served. */
  readonly type: TagType | undefined;
}

/** A device with the tags that the sink selects. The same object until one of them changes. */
export interface SinkDevice extends Pick<DeviceConfig, 'name' | 'area' | 'namespace'> {
  readonly tags: readonly SinkTag[];
}

export interface Change {
  readonly tag: SinkTag;
  readonly value: TagValue;
  readonly status: StatusCode;
  /** Its own time: the source's, if there is one. Whole Unix milliseconds. */
  readonly timeMs: number;
  /** By the driver's clock. */
  readonly receivedMs: number;
  /**
   * A safe integer that rises for each tag and never falls for a device, across pods and restarts. A repeat has the same
   * one, so path and sequence name the change.
   */
  readonly sequence: number;
}

/** What one scan changed. It is never empty, and has no tag twice. */
export interface Scan {
  readonly kind: 'scan';
  readonly device: string;
  /**
   * `changed`: what the driver saw. `gap`: a Bad sample for each tag, because changes are missing or the driver has
   * fallen silent. `restated`: what the tags hold, after a gap or for a target that has yet to learn it.
   */
  readonly cause: 'changed' | 'gap' | 'restated';
  readonly changes: readonly Change[];
}

export interface AlarmItem {
  readonly kind: 'alarm';
  readonly event: AlarmEvent;
}

export type Item = Scan | AlarmItem;

/** Enough to reach the target. */
export interface SinkTarget<Settings> {
  readonly plant: string;
  readonly sink: SinkConfig<Settings>;
  readonly databases: readonly DatabaseConfig[];
  readonly log: Logger;
  /** Once it aborts, the sockets are to be dropped at once, and calls under way reject. */
  readonly signal: AbortSignal;
}

/** One connection's view of the host. */
export interface SinkSession<Settings> extends SinkTarget<Settings> {
  /** The live sample of each of the device's tags, in their order. It never rejects. */
  present(device: SinkDevice): Promise<Sample[]>;
  /** Tells of changes or events that the target will never take. They are counted, logged and shown. */
  refused(count: number, reason: string): void;
  /** Says that the connection has ended by itself. The host aborts `signal`, waits, and connects again. */
  lost(error: Error): void;
  /** The sink's own records. They are kept in NATS until the sink leaves the plant. */
  recall<T extends object>(key: string): Promise<T | undefined>;
  /** Resolves once it is on disk. Undefined deletes it. */
  remember(key: string, value: object | undefined): Promise<void>;
  /** Writes at most once, with the sink's rights, and audits. `signed` is whether the broker is reached by TLS. */
  write(command: Command, signed: boolean): Promise<Outcome[]>;
}

/** One message that asks for writes. The host refuses, and audits, one that is not fresh or that it has seen before. */
export interface Command {
  /** The same in a message that is delivered twice. */
  readonly id: string;
  /** When it was sent, by its sender's clock. */
  readonly sentMs: number | undefined;
  /** Whether the broker marked it as retained. */
  readonly retained: boolean;
  /** A path that the sink does not select is refused. */
  readonly writes: readonly TagWrite[];
}

/** It never tries again by itself. The host makes one call at a time, and gives the connection up if one rejects. */
export interface SinkConnection {
  /** What was sent this long before the connection was lost is sent again. For a target that confirms too little. */
  readonly unsureMs?: number;
  /** Gives the selected devices: before the first `send`, and again whenever they change. */
  select?(devices: readonly SinkDevice[]): Promise<void>;
  /**
   * Resolves once the target has every item, in order, but for those told to `refused`. It rejects if the target is
   * silent for the sink's `timeout`, and with a `Refusal` if something in the items is at fault.
   */
  send(items: readonly Item[]): Promise<void>;
  /** Called when the backlog has been sent, and when one has built up again. A connection begins behind. */
  caughtUp?(isCaughtUp: boolean): Promise<void>;
  /** Says goodbye. With `forGood`, the sink has left the plant or now sends elsewhere. */
  close(forGood: boolean): Promise<void>;
}

/**
 * The target would refuse these items again, and the connection is still sound. The host sends them in halves until it
 * has the one change or event at fault, and drops that. A wrong login or a full disk is no Refusal.
 */
export class Refusal extends Error {}

export interface SinkDriver<Settings = unknown> {
  /** Set if the target holds each tag's latest value, and may lose it. Each connection then begins a restatement. */
  readonly holdsPresent?: boolean;
  /** Rejects with a message that names the address, login or certificate at fault. */
  connect(session: SinkSession<Settings>): Promise<SinkConnection>;
  /** Logs in and out again, changes nothing, and leaves a running sink undisturbed. It says what it found. */
  test(target: SinkTarget<Settings>): Promise<string>;
}

/** One line of the registry. A driver loads only when the plant has such a sink. */
export interface SinkType<Settings = unknown> {
  readonly definition: SinkDefinition<Settings>;
  load(): Promise<SinkDriver<Settings>>;
}
