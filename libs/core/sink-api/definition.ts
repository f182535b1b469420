// What the plant file needs to know of a sink type. Every process loads it, so it imports no client library.
import type { z } from 'zod';
import type { PlantDevice } from '../model/device.ts';

/** A sink with the keys that every type has. */
export interface NamedSink<Settings> {
  readonly name: string;
  readonly tags: readonly string[];
  readonly writes: readonly string[];
  readonly settings: Settings;
}

/** What a sink's keys may refer to. */
export interface SinkSurroundings<Settings> {
  readonly plant: string;
  readonly sink: NamedSink<Settings>;
  readonly devices: readonly PlantDevice[];
  /** The names under `databases`. */
  readonly databases: readonly string[];
  /** The sinks of the same type that stand before it in the file. */
  readonly earlier: readonly NamedSink<Settings>[];
}

/** A name at a sink's target that no other plant may use there. */
export interface SinkClaim {
  /** The key that gives it. */
  readonly key: string;
  readonly name: string;
  /** As host:port. */
  readonly target: string;
  /** Whether commands find their plant by it. */
  readonly steersCommands: boolean;
  /** How the key comes to differ between plants. */
  readonly mend: string;
}

export interface SinkDefinition<Settings = unknown> {
  /** The value of `type`. */
  readonly name: string;
  /** For people: `Sparkplug B`. */
  readonly title: string;
  /** Its own keys. What they give must be plain JSON, because generations store it. */
  readonly keys: z.ZodObject & z.ZodType<Settings>;
  /** Whether it can take commands, and so the key `writes`. */
  readonly takesWrites?: boolean;
  /** Set when subscribers wait for its changes. Pods then journal them at once, and not once a second. */
  readonly prompt?: boolean;
  /** Where it sends, for people. It holds no secret. */
  endpoint(settings: Settings): string;
  /** The rules that span more than its own keys. */
  check?(settings: Settings, around: SinkSurroundings<Settings>, report: (key: string, problem: string) => void): void;
  /** A centre compares these between its sites. The gravest come first. */
  claims?(sink: Omit<NamedSink<Settings>, 'tags'>, plant: string): SinkClaim[];
}
