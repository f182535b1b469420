import type { Bus } from '../../platform/bus/types.ts';
import { addCounter, addGauge } from '../../platform/runtime/metrics.ts';
import type { ServiceContext } from '../../platform/runtime/service.ts';
import { endsWithin } from '../../platform/runtime/shutdown.ts';
import { type AuditLog, createAuditLog } from './audit-log.ts';
import { type SpooledBatch, spoolPath } from './forward.ts';
import { Spool } from './spool.ts';

const setAsideBytes = 2 ** 20;
const refreshMs = 1000;
/** A record that was merely slow is forwarded before this is over. */
const warnAfterMs = 5000;
const stopMs = 3000;

/** A service's audit log, with its spool, its metrics and its warning. */
export function openAuditLog(context: ServiceContext, bus: Bus): AuditLog {
  const { settings, instance, metrics, log } = context;
  const { auditSpoolDir: folder, auditSpoolMib } = settings;
  const limits = { setAsideBytes, mostBytes: auditSpoolMib * 2 ** 20 };
  const spool = folder === undefined ? undefined : new Spool<SpooledBatch>(spoolPath(folder, instance), limits);
  const { keeper, ...audit } = createAuditLog(bus, log, spool);
  let unusable: string | undefined;
  let movedAt = performance.now();

  async function refresh(own: Spool<SpooledBatch>): Promise<void> {
    const before = own.forwardedAs;
    unusable = await own.refresh().then(
      () => undefined,
      (error: Error) => error.message,
    );
    if (own.waiting === 0 || own.forwardedAs !== before) movedAt = performance.now();
  }

  if (spool) void refresh(spool);
  const timer = setInterval(() => {
    if (!spool?.waiting) movedAt = performance.now();
    if (spool && (!spool.idle || unusable)) void refresh(spool);
  }, refreshMs).unref();

  context.addWarning('audit', () => {
    if (keeper.unsafe > 0) return `${keeper.unsafe} audit records are in memory only: ${keeper.explain()}`;
    if (unusable) return `the audit spool cannot be set up, so writes need NATS: ${unusable}`;
    if (!spool?.waiting || performance.now() - movedAt < warnAfterMs) return undefined;
    const used = `${Math.ceil(spool.usedBytes / 1024)} KiB of audit records wait in the spool for NATS`;
    return `${used}; writes stop at ${auditSpoolMib} MiB, or sooner if the disk is full`;
  });
  const name = (what: string): string => `tagbridge_audit_${what}`;
  addGauge(metrics, name('spool_bytes'), 'Audit records that wait in the spool for NATS.', () => spool?.usedBytes ?? 0);
  addGauge(metrics, name('spool_limit_bytes'), 'The most that the audit spool holds, or 0 without one.', () =>
    spool ? limits.mostBytes : 0,
  );
  addGauge(metrics, name('unsafe_records'), 'Audit records that neither NATS nor the spool took.', () => keeper.unsafe);
  addCounter(metrics, name('spooled_total'), 'Audit records put into the spool.', () => keeper.counts.spooled);
  addCounter(metrics, name('dropped_total'), "Audit records that only the service's log has.", () => {
    return keeper.counts.dropped;
  });

  context.onStop('audit', async () => {
    clearInterval(timer);
    await endsWithin(keeper.settled(), stopMs);
    keeper.close();
    await spool?.close();
  });
  return audit;
}
