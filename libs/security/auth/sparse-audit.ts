import type { AuditEntry, AuditLog } from '../audit/audit-log.ts';
import { boundEntry } from '../audit/entry.ts';

const maxKinds = 1000;

/**
 * For what a caller can repeat at no cost, which would push everything else out of the audit log. An entry is stored
 * at once, and its repeats within `quietMs` as one more entry with their number.
 */
export function sparseAudit(
  audit: Pick<AuditLog, 'note'>,
  quietMs = 60_000,
): (entry: AuditEntry & { detail: object }) => void {
  const repeats = new Map<string, number>();
  return (given) => {
    const entry = boundEntry(given);
    const own = JSON.stringify(entry);
    const kind = repeats.has(own) || repeats.size < maxKinds ? own : `${entry.action} ${entry.outcome}`;
    const seen = repeats.get(kind);
    repeats.set(kind, (seen ?? -1) + 1);
    if (seen !== undefined) return;
    audit.note(entry);
    setTimeout(() => {
      if (repeats.get(kind))
        audit.note({ ...entry, detail: { ...(entry.detail as object), repeats: repeats.get(kind) } });
      repeats.delete(kind);
    }, quietMs).unref();
  };
}
