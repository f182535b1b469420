import type { SinkType } from '../../libs/hosts/sink-host/api.ts';

/** The one list of sink types. */
export const sinkTypes: readonly SinkType[] = [
  // One line a type.
];
