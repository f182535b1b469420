import { nanos } from 'nats';
import { ensureStream, type Session } from './session.ts';
import type { LogSpec } from './types.ts';

export const streamOf = (spec: LogSpec): string => `LOG_${spec.name}`;
export const subjectOf = (spec: LogSpec): string => `tagbridge.log.${spec.name}`;

/** Creates a log's stream, or brings the limits of the one that exists up to date. */
export function createLogStream(session: Session, spec: LogSpec): Promise<void> {
  const limits = { max_age: nanos(spec.maxAgeMs), max_bytes: spec.maxBytes };
  return ensureStream(session, { name: streamOf(spec), subjects: [subjectOf(spec)] }, limits);
}
