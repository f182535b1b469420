import type { Logger } from 'pino';
import type { Bus } from '../../platform/bus/types.ts';
import { auditLog } from './stores.ts';

export interface AuditEntry {
  readonly user: string;
  /** The way in: `opcua`, `grpc`, `management`, or the service that acted by itself. */
  readonly via: string;
  /** What was asked for: `Write`, `Login`, or a management command's name. */
  readonly action: string;
  /** What it was asked of: a tag path, or a kind and a name such as `generation:7`. */
  readonly entity: string;
  /** A status name, `OK`, or an error code. */
  readonly outcome: string;
  /** Plain JSON, and never a secret. */
  readonly detail?: Readonly<Record<string, unknown>> | string | undefined;
}

export interface AuditRecord extends AuditEntry {
  /** Unix milliseconds. */
  readonly time: number;
}

export interface AuditLog {
  /** Resolves once the entry is stored, and rejects if it is not. A repeat with the same `id` is stored once. */
  record(entry: AuditEntry, id?: string): Promise<void>;
  /** The same without waiting. An entry that cannot be stored goes to the service's own log. */
  note(entry: AuditEntry): void;
}

export function createAuditLog(bus: Bus, log: Logger): AuditLog {
  const stream = bus.log<AuditRecord>(auditLog);
  const record = async (entry: AuditEntry, id?: string): Promise<void> => {
    await stream.append({ time: Date.now(), ...entry }, id);
  };
  return {
    record,
    note(entry) {
      record(entry).catch((err: unknown) => log.error({ err, audit: entry }, 'could not store an audit record'));
    },
  };
}
