import { messageOf } from '../../libs/core/values/status.ts';
import type { Bus } from '../../libs/platform/bus/types.ts';
import type { ServiceContext } from '../../libs/platform/runtime/service.ts';
import { endsWithin } from '../../libs/platform/runtime/shutdown.ts';
import type { AuditLog } from '../../libs/security/audit/audit-log.ts';
import { forwardSpools } from '../../libs/security/audit/forward.ts';
import type { Repeats } from './management/repeats.ts';

export interface Spools {
  /** Call before reading the audit log, so that it has what was acknowledged. It waits a few seconds at most. */
  catchUp(): Promise<void>;
}

const pollMs = 1000;
const catchUpMs = 3000;

/** Forwards what the services of this machine have spooled, whenever NATS takes it. */
export function watchSpools(context: ServiceContext, bus: Bus, audit: AuditLog, repeats: Repeats): Spools {
  const { settings, log, signal } = context;
  const folder = settings.auditSpoolDir;
  let problem: string | undefined;
  let running: Promise<void> = Promise.resolve();
  let next: Promise<void> | undefined;

  async function pass(from: string): Promise<void> {
    next = undefined;
    if (!bus.connected || signal.aborted) return;
    const results = await Promise.allSettled([forwardSpools(bus, from), repeats.forward()]);
    const failure = results.find((result) => result.status === 'rejected');
    const now = failure && `spooled records cannot be forwarded: ${messageOf(failure.reason)}`;
    if (now !== undefined && now !== problem) log.warn(now);
    problem = now;
  }

  /** A pass that is under way may have gone by a spool already, so this is always the one after. */
  function forward(): Promise<void> {
    if (folder === undefined) return running;
    next ??= running.then(() => pass(folder));
    running = next;
    return next;
  }

  if (folder !== undefined) {
    const timer = setInterval(forward, pollMs).unref();
    const stopListening = bus.onConnectionChange(() => void forward());
    context.addWarning('audit', () => problem);
    context.onStop('spools', () => {
      clearInterval(timer);
      stopListening();
    });
    void forward();
  }
  return { catchUp: async () => void (await endsWithin(audit.settled().then(forward), catchUpMs)) };
}
