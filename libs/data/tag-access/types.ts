import type { BrowsedTag } from '../../core/driver-api/driver.ts';
import type { TraceItem, TraceOptions } from '../../core/driver-api/trace-line.ts';
import type { CallOutcome, UpstreamAlarms } from '../../core/driver-api/upstream.ts';
import type { TagConfig } from '../../core/model/device.ts';
import type { Outcome, Sample, TagValue } from '../../core/values/value.ts';
import type { AlarmCall } from '../../core/wire/gen/tagbridge/v1/driver.ts';
import type { Generation, GenerationDevice } from '../../plant/generations/generation.ts';
import type { MaintenanceWatch } from '../../plant/generations/maintenance.ts';
import type { Principal } from '../../security/auth/principal.ts';

export interface TagWrite {
  readonly path: string;
  /** In the tag's served shape. */
  readonly value: TagValue;
  /** Set when `value` is only the array's elements from this index on. */
  readonly firstElement?: number | undefined;
  /** Why the door cannot pass the write on. It is answered and audited like any other, with `value` as it was given. */
  readonly refusal?: Outcome | undefined;
}

export interface TagCall {
  /** A CallMethodRequest, in OPC UA's binary encoding. The driver puts in the NodeIds, from the tag. */
  readonly request: Buffer;
  /** What the audit record says of the request, as plain JSON. */
  readonly audited?: Readonly<Record<string, unknown>> | undefined;
}

export interface FeedListener {
  /** `feed.tags` is a new list, and indexes refer to it from now on. `changed` follows for the samples that differ. */
  layout?(): void;
  /** These tags have new samples. The list is valid only during the call. */
  changed(indexes: readonly number[]): void;
}

/** The live samples of one device, kept true through gaps, failovers, silences and generations. */
export interface DeviceFeed {
  readonly device: GenerationDevice;
  /**
   * The generation's tags, then the status tags, then any that the driver discovered. Empty once the device has left
   * the plant.
   */
  readonly tags: readonly TagConfig[];
  indexOf(name: string): number | undefined;
  sample(index: number): Sample;
  /** Asks for a `scan: demand` tag to be polled until the returned function is called. Does nothing for other tags. */
  demand(name: string, intervalMs: number): () => void;
  close(): void;
}

export interface TagSubscription {
  close(): void;
}

/** Reads, writes and subscribes to any tag of the plant by path. Outcomes are statuses: tag calls never reject. */
export interface TagAccess {
  /** Undefined until a plant has been published. */
  readonly generation: Generation | undefined;
  /** The tags of these devices are BadOutOfService. It has loaded once there is a generation. */
  readonly maintenance: MaintenanceWatch;
  /** How many devices' frames are being asked straight of their owners, because NATS brings none. */
  readonly directDevices: number;
  /** Moves to a generation. Open feeds have their new tag lists when this resolves. */
  apply(generation: Generation): Promise<void>;
  /** A device's tags as its feed would list them; undefined for an unknown device. */
  list(device: string): Promise<readonly TagConfig[] | undefined>;
  describe(path: string): Promise<TagConfig | undefined>;
  /**
   * A sample for each path, in order; BadConfigurationError for an unknown one. A tag that the device was last asked
   * for more than `maxAgeMs` ago (by default: its scan plus the timeout), or that is not being polled, is read from
   * the device. Concurrent calls are merged into one for each device.
   */
  read(paths: readonly string[], options?: { readonly maxAgeMs?: number }): Promise<Sample[]>;
  /**
   * Checks the principal's rights and each value, writes at most once, and audits. Writes to one device keep their
   * order, across calls too.
   */
  write(principal: Principal, writes: readonly TagWrite[]): Promise<Outcome[]>;
  /** Calls an upstream server's method, as one more of the device's writes. */
  call(principal: Principal, path: string, call: TagCall): Promise<CallOutcome>;
  /** Likewise, for one of the device's own alarms. The right is checked, and the action audited, by the caller. */
  actOnAlarm(device: string, call: AlarmCall): Promise<Outcome>;
  /** Delivers a device's own alarms, and then every change. They stop being Good when its tags would. */
  watchAlarms(device: string, deliver: (alarms: UpstreamAlarms) => void): TagSubscription;
  /** Passes a HistoryReadRequest of one node on to the tag's own server. */
  readHistory(path: string, request: Buffer): Promise<CallOutcome>;
  /**
   * Delivers each path's current sample before it resolves, then every change, across generations. `tag` is undefined
   * while the path is unknown. `intervalMs` is the rate asked of `scan: demand` tags.
   */
  subscribe(
    paths: readonly string[],
    intervalMs: number,
    deliver: (path: string, sample: Sample, tag: TagConfig | undefined) => void,
  ): Promise<TagSubscription>;
  /**
   * The same for the tags that match patterns, each once. A tag that a generation or discovery adds joins with its
   * current sample, and one that goes ends with a sample that has no `tag`.
   */
  readonly subscribeMatching: TagAccess['subscribe'];
  /** For consumers of whole devices. Resolves without waiting for the owner; rejects for an unknown device. */
  openFeed(device: string, listener: FeedListener): Promise<DeviceFeed>;
  /** Asks the controller what it holds. Rejects with the reason when it cannot tell. */
  browseDevice(device: string, root: string): Promise<BrowsedTag[]>;
  /** Follows the device's connection until the trace ends or `signal` aborts. Rejects with the reason when it cannot. */
  traceDevice(device: string, options: TraceOptions, signal: AbortSignal): Promise<AsyncIterable<TraceItem>>;
  close(): void;
}
