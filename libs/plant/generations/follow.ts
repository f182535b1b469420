import { messageOf } from '../../core/values/status.ts';
import type { Bus } from '../../platform/bus/types.ts';
import { addGauge } from '../../platform/runtime/metrics.ts';
import type { ServiceContext } from '../../platform/runtime/service.ts';
import { startFleetReporter } from './fleet-reporter.ts';
import type { Generation, GenerationFollower } from './generation.ts';
import { createGenerationStore, type Target } from './store.ts';

export interface FollowOptions {
  readonly group?: string | undefined;
  /** For a service that has work to do before any plant is published. */
  readonly readyWithoutPlant?: boolean;
}

const firstRetryMs = 500;
const longestRetryMs = 30_000;

/**
 * Keeps a service on the live generation, from NATS alone, and reports it to the fleet. It resolves without waiting
 * for a generation; the service is unready until it has applied one. A failed apply is tried again.
 */
export async function followGenerations(
  context: ServiceContext,
  bus: Bus,
  follower: GenerationFollower,
  options: FollowOptions = {},
): Promise<void> {
  const { log, signal } = context;
  const store = createGenerationStore(bus);
  const fleet = startFleetReporter(context, bus, options.group);
  let running = 0;
  addGauge(
    context.metrics,
    'tagbridge_generation',
    'The generation that this process last applied, or 0.',
    () => running,
  );
  let target: Target = { order: 0 };
  let prepared: Generation | undefined;
  let retry: NodeJS.Timeout | undefined;
  let retryMs = firstRetryMs;
  let work = Promise.resolve();

  function retryLater(): void {
    if (signal.aborted) return;
    clearTimeout(retry);
    retry = setTimeout(wake, retryMs).unref();
    retryMs = Math.min(retryMs * 2, longestRetryMs);
  }

  async function apply(number: number): Promise<void> {
    // A retry stays Failed, so that the failure cannot be missed. The first report is awaited, so that a rollout
    // knows why this instance falls silent if applying holds its event loop.
    if (fleet.progress.generation !== number) {
      await fleet.report({ generation: number, status: 'Applying', error: undefined });
    }
    try {
      await follower.apply(prepared?.number === number ? prepared : await store.load(number));
      running = number;
      log.info({ generation: number }, 'applied the generation');
      await fleet.report({ status: 'Applied', error: undefined });
    } catch (err) {
      if (signal.aborted) return;
      log.error({ err, generation: number }, 'could not apply the generation');
      // Losing NATS says nothing about the generation.
      if (bus.connected) await fleet.report({ status: 'Failed', error: messageOf(err) });
      retryLater();
    }
  }

  async function prepare(generation: number): Promise<void> {
    await fleet.report({ candidate: { generation, status: 'Preparing' } });
    try {
      prepared = await store.load(generation);
      await follower.prepare?.(prepared);
      await fleet.report({ candidate: { generation, status: 'Prepared' } });
    } catch (err) {
      if (!bus.connected) return retryLater();
      log.warn({ err, generation }, 'refused the generation');
      await fleet.report({ candidate: { generation, status: 'Failed', error: messageOf(err) } });
    }
  }

  async function catchUp(): Promise<void> {
    if (signal.aborted) return;
    const { live, candidate } = target;
    const { generation, status, candidate: answer } = fleet.progress;
    if (live !== undefined && (generation !== live || status !== 'Applied')) await apply(live);
    if (candidate === undefined) prepared = undefined;
    else if (answer?.generation !== candidate || answer.status === 'Preparing') await prepare(candidate);
  }

  function wake(): void {
    work = work.then(catchUp);
  }

  context.addReadiness('generation', () => {
    if (running > 0 || options.readyWithoutPlant) return undefined;
    if (target.live === undefined) return 'no plant has been published';
    return fleet.progress.error ?? `applying generation ${target.live}`;
  });
  context.addStatus('generation', () => fleet.progress);

  await fleet.report({});
  const watch = store.watchTarget((next) => {
    target = next;
    retryMs = firstRetryMs;
    wake();
  });
  const stopListening = bus.onConnectionChange((connected) => {
    if (connected) wake();
  });
  context.onStop('generation follower', async () => {
    watch.close();
    stopListening();
    clearTimeout(retry);
    await work;
  });
}
