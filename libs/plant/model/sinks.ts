import type { z } from 'zod';
import type { sinkSchema } from '../schema/sinks.ts';
import type { DatabaseConfig } from './automation.ts';

/** A sink as services see it: checked, and plain JSON. Durations are in milliseconds, and sizes in bytes. */
export interface SinkConfig<Settings = unknown> extends Readonly<z.output<typeof sinkSchema>> {
  readonly name: string;
  /** The type's own keys, as its schema returned them. */
  readonly settings: Settings;
  /** Where it sends, for people. */
  readonly endpoint: string;
  /** Whether pods journal its tags' changes at once. */
  readonly prompt: boolean;
}

/** A sink whose connection is to be tested, with what it refers to. */
export interface SinkTrial {
  readonly plant: string;
  readonly sink: SinkConfig;
  readonly databases: readonly DatabaseConfig[];
}
