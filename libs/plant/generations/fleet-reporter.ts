import type { Bus } from '../../platform/bus/types.ts';
import type { ServiceContext } from '../../platform/runtime/service.ts';
import { type FleetRecord, fleetReportMs } from './fleet-record.ts';
import { fleetBucket } from './stores.ts';

export type Progress = Pick<FleetRecord, 'generation' | 'status' | 'error' | 'candidate'>;

export interface FleetReporter {
  readonly progress: Progress;
  /** Resolves once the report is stored or has failed: the next heartbeat makes up for a failure. */
  report(change: Partial<Progress>): Promise<void>;
}

/** Summing up sorts each operation's latest durations, which is too much work for every report. */
const activityMs = 3000;
/** Longer than an election among NATS servers. */
const patienceMs = 8000;

/** Whether NATS, though connected, has not stored this instance's reports for a while. */
export function isNatsRefusing(context: ServiceContext): boolean {
  return context.warnings().some((warning) => warning.startsWith('storage:'));
}

/** Keeps this instance's row in the fleet until the service stops. */
export function startFleetReporter(context: ServiceContext, bus: Bus, group: string | undefined): FleetReporter {
  const { instance, service, endpoints, log } = context;
  const bucket = bus.bucket<FleetRecord>(fleetBucket);
  let progress: Progress = { generation: 0, status: 'Applying' };
  let stopped = false;
  let unstoredSince: number | undefined;
  let isRefused = false;
  let summed = { activity: context.activity(), at: performance.now() };

  // Puts leave on one connection in the order made, so the last report is the one that stays.
  async function send(): Promise<void> {
    if (stopped || !bus.connected) return;
    if (performance.now() - summed.at >= activityMs) summed = { activity: context.activity(), at: performance.now() };
    const identity = { instance, service, group, pid: process.pid, endpoints, activity: summed.activity };
    unstoredSince ??= performance.now();
    try {
      await bucket.put(instance, {
        ...identity,
        ...progress,
        health: context.health(),
        warnings: context.warnings(),
        reportedAt: Date.now(),
      });
      unstoredSince = undefined;
      isRefused = false;
    } catch (err) {
      log.debug({ err }, 'could not report to the fleet');
      isRefused = bus.connected && performance.now() - (unstoredSince ?? Number.POSITIVE_INFINITY) >= patienceMs;
    }
  }

  // A stream that has met a full disk answers no write, though the connection is sound.
  context.addWarning('storage', () =>
    isRefused && bus.connected ? 'NATS is connected but stores nothing: look at its disk and its log' : undefined,
  );
  const stopListening = bus.onConnectionChange(() => {
    unstoredSince = undefined;
    isRefused = false;
  });

  const heartbeat = setInterval(send, fleetReportMs);
  context.onStop('fleet report', async () => {
    stopped = true;
    clearInterval(heartbeat);
    stopListening();
    if (!bus.connected) return;
    await bucket.delete(instance).catch((err: unknown) => log.debug({ err }, 'could not leave the fleet'));
  });

  return {
    get progress() {
      return progress;
    },
    report(change) {
      progress = { ...progress, ...change };
      return send();
    },
  };
}
