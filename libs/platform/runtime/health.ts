import { messageOf } from '../../core/values/status.ts';
import { sendJson, sendText } from './http.ts';
import { addGauge, type Series } from './metrics.ts';
import type { Operations } from './operations.ts';
import { version } from './product.ts';
import type { ServiceContext } from './service.ts';

type Check = [name: string, check: () => string | undefined];

/** What a service says of itself: its readiness checks, its warnings, its status sections, and the routes that show them. */
export class Health {
  phase: 'starting' | 'running' | 'stopping' = 'starting';
  readonly checks: Check[] = [];
  readonly warningChecks: Check[] = [];
  readonly sections = new Map<string, () => unknown>();
  readonly #operations: Operations;
  readonly #startedAt = new Date();

  constructor(operations: Operations) {
    this.#operations = operations;
  }

  /** Why the service is not ready; empty when it is. */
  problems(): string[] {
    return [...(this.phase === 'running' ? [] : [this.phase]), ...reasonsOf(this.checks)];
  }

  /** What has stopped or soon will, though the service is of use. */
  warnings(): string[] {
    return reasonsOf(this.warningChecks);
  }

  state(): 'Healthy' | 'Degraded' | 'Unhealthy' {
    if (this.problems().length > 0) return 'Unhealthy';
    return this.warnings().length > 0 || this.#operations.mostlyFailing() ? 'Degraded' : 'Healthy';
  }

  mount(context: ServiceContext): void {
    const raised = (): Series[] =>
      [...Map.groupBy(this.warningChecks, ([name]) => name)].map(([name, checks]) => [
        { name },
        reasonsOf(checks).length > 0,
      ]);
    addGauge(context.metrics, 'tagbridge_warning', '1 while the service gives this warning.', raised, ['name']);
    context.route('GET', '/health/live', (_request, response) => sendText(response, 200, 'OK'));
    context.route('GET', '/health/ready', (_request, response) => {
      const problems = this.problems();
      const lines = new Set([...problems, ...this.warnings()]);
      sendText(response, problems.length === 0 ? 200 : 503, [...lines].join('\n') || 'OK');
    });
    context.route('GET', '/api/health', (_request, response) => {
      if (this.state() === 'Unhealthy') sendText(response, 503, 'UNHEALTHY');
      else sendText(response, 200, 'OK');
    });
    context.route('GET', '/api/status', (_request, response) => sendJson(response, 200, this.#status(context)));
    context.route('GET', '/metrics', async (_request, response) => {
      sendText(response, 200, await context.metrics.metrics(), context.metrics.contentType);
    });
  }

  #status({ service, instance, endpoints }: ServiceContext): object {
    const problems = this.problems();
    return {
      service,
      instance,
      version,
      pid: process.pid,
      startedAt: this.#startedAt,
      health: this.state(),
      ready: problems.length === 0,
      problems,
      warnings: this.warnings(),
      endpoints,
      operations: this.#operations.summarize(),
      ...Object.fromEntries([...this.sections].map(([name, report]) => [name, orFailure(report)])),
    };
  }
}

function reasonsOf(checks: readonly Check[]): string[] {
  return checks.flatMap(([name, check]) => {
    const reason = orFailure(check);
    return reason === undefined ? [] : [`${name}: ${reason}`];
  });
}

/** One broken report must not hide the others. */
function orFailure<T>(report: () => T): T | string {
  try {
    return report();
  } catch (error) {
    return `failed: ${messageOf(error)}`;
  }
}
