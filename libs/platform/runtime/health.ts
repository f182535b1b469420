import { messageOf } from '../../core/values/status.ts';
import { sendJson, sendText } from './http.ts';
import type { Operations } from './operations.ts';
import { version } from './product.ts';
import type { ServiceContext } from './service.ts';

/** What a service says of itself: its readiness checks, its status sections, and the routes that show them. */
export class Health {
  phase: 'starting' | 'running' | 'stopping' = 'starting';
  readonly checks: [name: string, check: () => string | undefined][] = [];
  readonly sections = new Map<string, () => unknown>();
  readonly #operations: Operations;
  readonly #startedAt = new Date();

  constructor(operations: Operations) {
    this.#operations = operations;
  }

  /** Why the service is not ready; empty when it is. */
  problems(): string[] {
    const problems = this.phase === 'running' ? [] : [this.phase as string];
    for (const [name, check] of this.checks) {
      const reason = orFailure(check);
      if (reason !== undefined) problems.push(`${name}: ${reason}`);
    }
    return problems;
  }

  state(): 'Healthy' | 'Degraded' | 'Unhealthy' {
    if (this.problems().length > 0) return 'Unhealthy';
    return this.#operations.mostlyFailing() ? 'Degraded' : 'Healthy';
  }

  mount(context: ServiceContext): void {
    context.route('GET', '/health/live', (_request, response) => sendText(response, 200, 'OK'));
    context.route('GET', '/health/ready', (_request, response) => {
      const problems = this.problems();
      sendText(response, problems.length === 0 ? 200 : 503, problems.join('\n') || 'OK');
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
      endpoints,
      operations: this.#operations.summarize(),
      ...Object.fromEntries([...this.sections].map(([name, report]) => [name, orFailure(report)])),
    };
  }
}

/** One broken report must not hide the others. */
function orFailure<T>(report: () => T): T | string {
  try {
    return report();
  } catch (error) {
    return `failed: ${messageOf(error)}`;
  }
}
