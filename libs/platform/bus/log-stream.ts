import { ensureStream, type Session } from './session.ts';
import type { LogSpec, ProvisionOptions } from './types.ts';

export const streamOf = (spec: LogSpec): string => `LOG_${spec.name}`;
export const subjectOf = (spec: LogSpec): string => `tagbridge.log.${spec.name}`;

/** Creates a log's stream, or brings the limits of the one that exists up to date. */
export function createLogStream(session: Session, spec: LogSpec, { limitsOf }: ProvisionOptions): Promise<void> {
  return ensureStream(session, { name: streamOf(spec), subjects: [subjectOf(spec)] }, (found) => {
    const limits = limitsOf?.(spec, found && { bytes: found.state.bytes, maxBytes: found.config.max_bytes });
    const size = limits
      ? { max_bytes: limits.maxBytes, max_msg_size: limits.isPaused ? 1 : -1 }
      : !found && { max_bytes: spec.maxBytes };
    // NATS would go by its wall clock. The control plane deletes by age instead.
    return { max_age: 0, ...size };
  });
}
