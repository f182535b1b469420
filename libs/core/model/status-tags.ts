import type { Scalar } from '../values/value.ts';
import type { HostState } from '../wire/gen/tagbridge/v1/frame.ts';
import type { TagConfig } from './device.ts';

const readOnly = { address: '', access: 'ViewOnly' } as const;

/** The tags that every device has besides its own. */
export const statusTags: readonly TagConfig[] = [
  { ...readOnly, name: '_status/state', type: 'string', description: 'Unknown, Running, Stopped or Faulted' },
  { ...readOnly, name: '_status/lastError', type: 'string', description: 'The latest fault, kept after recovery' },
  { ...readOnly, name: '_status/scanMs', type: 'float64', units: 'ms', description: 'How long the last scan took' },
];

/** In the order of `statusTags`. */
export function statusValues(host: HostState): Scalar[] {
  return [host.state, host.lastError, host.scanMs];
}
