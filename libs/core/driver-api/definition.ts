// The part of a protocol that the control plane and the CLI validate with. It imports no socket code.
import type { z } from 'zod';
import type { TagConfig } from '../model/device.ts';
import type { SinkDefinition } from '../sink-api/definition.ts';
import type { TagType } from '../values/value.ts';
import type { CreateDecoder } from './decoder.ts';
import type { Driver } from './driver.ts';
import type { StartSimulator } from './simulator.ts';

/** What the plant file says of a tag. `type` may be absent where the address implies it. */
export interface TagInput<Options = unknown> {
  readonly address: string;
  readonly type?: TagType | undefined;
  readonly count?: number | undefined;
  readonly length?: number | undefined;
  readonly options?: Options | undefined;
}

/** Resolving it again with the `type`, `count` and `length` found here must give the same point. */
export interface ResolvedTag<Point> {
  /** The parsed address, with all that the planner and the codec need. */
  readonly point: Point;
  readonly type: TagType;
  readonly count?: number | undefined;
  readonly length?: number | undefined;
  /** False where the protocol cannot write this address at all. */
  readonly writable: boolean;
}

/** A mistake in one key of a tag. The message says what is wrong and how to mend it. */
export class TagProblem extends Error {
  override readonly name = 'TagProblem';
  readonly key: string;

  constructor(key: string, message: string) {
    super(message);
    this.key = key;
  }
}

/** What helps to import a tag list that does not name its protocol. */
export interface ImportHints {
  /** Matches the addresses that no other protocol has. */
  readonly sign?: RegExp;
  /** Few of its addresses have the sign, so one that does speaks for the others. */
  readonly isSignRare?: boolean;
  /** Its addresses state their type, so a row without one is no guess. */
  readonly hasTypedAddresses?: boolean;
  /** Device keys whose default may not suit the device. The import says that it left them so. */
  readonly assumedKeys?: readonly string[];
}

export interface ProtocolDefinition<Settings = unknown, Point = unknown, Options = unknown> {
  /** The plant file's `protocol`. */
  readonly name: string;
  readonly title: string;
  /** A strict object of the protocol's device keys, `host` and `port` included, each described. Gives plain JSON. */
  readonly deviceKeys: z.ZodObject & z.ZodType<Settings>;
  /** A strict object of the protocol's tag keys, all optional and without defaults. */
  readonly tagKeys: z.ZodObject & z.ZodType<Options>;
  /** The type of a `probe` address that implies none. */
  readonly probeType: TagType;
  readonly importHints?: ImportHints;
  /** Throws a TagProblem. Runs once for each of up to millions of tags. */
  resolveTag(tag: TagInput<Options>, settings: Settings): ResolvedTag<Point>;
  /** Where the device is, for people. */
  endpoint(settings: Settings): string;
  /** Devices with equal keys share one connection. Without this method, each device has its own. */
  linkKey?(settings: Settings): string;
  /** Why two devices with the same link key cannot share it, such as differing baud rates. */
  linkConflict?(a: Settings, b: Settings): string | undefined;
  /**
   * The line of the plant file that makes a split needless, such as `maxGap: 0` or `maxRegisters: 60`. The device refused
   * or ignored the block of `whole`, and then served each of `parts`. Points are in address order.
   */
  smallerRequests?(whole: readonly Point[], parts: readonly (readonly Point[])[]): string | undefined;
  /** Whether the device may have tags that only `Connection.discover` knows. */
  discovers?(settings: Settings): boolean;
  /** Set when its connections have `readHistory`. */
  readonly passesHistory?: boolean;
  /** Whether the device has alarms of its own, for `Connection.watchAlarms`. */
  passesAlarms?(settings: Settings): boolean;
  /** For a protocol whose tags are made from other tags: their paths, for the check of unknown tags and cycles. */
  inputsOf?(tag: TagConfig, device: string): readonly string[];
  /** What only one process can open, such as a serial port. Devices of two groups cannot both name it. */
  exclusiveLine?(settings: Settings): string | undefined;
  /** Why a device takes no second connection from the gateway, and so no `concurrency`. */
  readonly oneConnection?: string;
  /** Whether two pods' requests would collide, as on a serial line. Polling then needs the lease that writing does. */
  hasOneMaster?(settings: Settings): boolean;
}

/** One line of the protocol registry. Drivers and simulators load only in the processes that run them. */
export interface Protocol {
  readonly definition: ProtocolDefinition;
  loadDriver(): Promise<Driver>;
  /** For traces. Absent where there is no connection. */
  loadDecoder?(): Promise<CreateDecoder>;
  /** Absent where there is no device to simulate. */
  loadSimulator?(): Promise<StartSimulator>;
}

/** By name. The CLI holds the registry and hands it to the services. */
export interface ProtocolRegistry extends ReadonlyMap<string, Protocol> {
  /** The module that exports this registry as `protocols`, from which a worker thread loads its own copy. */
  readonly moduleUrl?: string;
  /** The protocols that sinks speak, by their `type`. */
  readonly sinkTypes?: ReadonlyMap<string, SinkDefinition>;
}
