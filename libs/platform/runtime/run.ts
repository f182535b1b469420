import { setMaxListeners } from 'node:events';
import { hostname } from 'node:os';
import type { ProtocolRegistry } from '../../core/driver-api/definition.ts';
import { hostPort } from '../../core/text/host-port.ts';
import { failAs } from '../../core/values/status.ts';
import { openServiceTls } from '../tls/service-tls.ts';
import { advertisedHost, listen } from './address.ts';
import { followDisk, reportDisk } from './disk.ts';
import { Health } from './health.ts';
import { HttpRoutes } from './http.ts';
import { createLogger } from './log.ts';
import { addTlsMetrics, createMetrics } from './metrics.ts';
import { Operations } from './operations.ts';
import { version } from './product.ts';
import type { ClientCounts, ServiceContext, ServiceDefinition } from './service.ts';
import { checkSettings } from './settings.ts';
import { endsWithin, runStopSteps, type StopStep } from './shutdown.ts';
import { stopSignal, untilAborted } from './stop-signal.ts';

// Together under the 10 s within which a service promises to be gone.
const abandonStartMs = 1000;
const stopStepsMs = 8000;

export interface ServiceOptions {
  /** By key, unchecked and without defaults. */
  readonly settings: Readonly<Record<string, unknown>>;
  readonly protocols: ProtocolRegistry;
}

export interface RunningService<Settings = unknown> {
  readonly context: ServiceContext<Settings>;
  readonly started: Promise<void>;
  /** Safe to repeat. Never rejects. */
  stop(): Promise<void>;
}

/** What a service that was started with an IPC channel tells its supervisor once it listens. */
export interface StartedMessage {
  readonly endpoints: Readonly<Record<string, string>>;
}

/** Runs a service as the whole process, until a signal or the loss of its supervisor ends it. */
export async function runServiceProcess(definition: ServiceDefinition, options: ServiceOptions): Promise<never> {
  const stopRequested = Promise.race([
    untilAborted(stopSignal()),
    new Promise((resolve) => process.once('disconnect', resolve)),
  ]);
  const { context, started, stop } = launch(definition, options);
  // After an unexpected error nothing can vouch for the values. Silence makes them non-Good; a restart mends it.
  process.on('uncaughtException', (error) => {
    context.log.fatal({ err: error }, 'stopping after an unexpected error');
    process.exit(1);
  });
  try {
    await Promise.race([started, stopRequested]);
    if (process.connected) process.send?.({ endpoints: context.endpoints } satisfies StartedMessage, () => {});
    await stopRequested;
  } finally {
    await stop();
  }
  process.exit(0);
}

export function launch<Settings>(
  definition: ServiceDefinition<Settings>,
  options: ServiceOptions,
): RunningService<Settings> {
  const settings = checkSettings(definition, options.settings);
  const instance = settings.instance ?? defaultInstance(definition.name);
  const log = createLogger(instance, settings.logLevel);
  const metrics = createMetrics(definition.name, () => health.problems().length === 0);
  const operations = new Operations(metrics);
  const health: Health = new Health(operations);
  const shutdown = new AbortController();
  setMaxListeners(0, shutdown.signal);
  const tls = openServiceTls(settings, { log, signal: shutdown.signal });
  addTlsMetrics(metrics, tls);
  const routes = new HttpRoutes(log, tls.http);
  const steps: StopStep[] = [{ name: 'http', run: () => routes.close() }];
  let countClients: (() => ClientCounts) | undefined;

  const context: ServiceContext<Settings> = {
    service: definition.name,
    instance,
    settings,
    isSet: (key) => options.settings[key] !== undefined,
    protocols: options.protocols,
    log,
    metrics,
    tls,
    signal: shutdown.signal,
    endpoints: {},
    route: (method, path, handler) => routes.add(method, path, handler),
    addReadiness: (name, check) => void health.checks.push([name, check]),
    addWarning: (name, check) => void health.warningChecks.push([name, check]),
    warnings: () => health.warnings(),
    addStatus: (name, report) => void health.sections.set(name, report),
    recordOperation: (name, succeeded, durationMs) => operations.record(name, succeeded, durationMs),
    countClients(count) {
      countClients = count;
    },
    activity: () => ({ operations: operations.summarize(), ...countClients?.() }),
    health: () => health.state(),
    onStop: (name, run) => void steps.push({ name, run }),
  };
  health.mount(context);

  // HTTP comes first, so that probes are answered while the service waits for NATS.
  async function start(): Promise<void> {
    const port = await listen(routes.server, settings.bind, settings.httpPort);
    context.endpoints.http = hostPort(advertisedHost(settings), port);
    const { dataFolder } = settings;
    if (dataFolder !== undefined) {
      const disk = await followDisk(context, dataFolder).catch(failAs(`cannot watch the disk of ${dataFolder}`));
      reportDisk(context, "the data folder's disk", disk);
    }
    await definition.start(context);
    if (shutdown.signal.aborted) return;
    health.phase = 'running';
    log.info({ version, ...context.endpoints }, 'started');
  }

  async function stop(): Promise<void> {
    health.phase = 'stopping';
    shutdown.abort();
    await endsWithin(Promise.allSettled([started]), abandonStartMs);
    await runStopSteps(steps, stopStepsMs, log);
    log.info('stopped');
  }

  const started = start();
  let stopped: Promise<void> | undefined;
  return { context, started, stop: () => (stopped ??= stop()) };
}

let unnamedServices = 0;

function defaultInstance(service: string): string {
  const name = `${service}-${hostname().replace(/[^\w-]/g, '-')}-${process.pid}`;
  return ++unnamedServices === 1 ? name : `${name}-${unnamedServices}`;
}
