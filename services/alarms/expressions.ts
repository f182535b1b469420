import type { Logger } from 'pino';
import { Status } from '../../libs/core/values/status.ts';
import type { Sample } from '../../libs/core/values/value.ts';
import { Sandbox } from '../../libs/platform/sandbox/sandbox.ts';
import type { Alarm } from './alarm.ts';

const sandbox = new Sandbox();
const suspensionRetryMs = 2000;

/** Runs the expressions of alarms whose inputs have changed, one at a time. */
export class Expressions {
  readonly #inputs: ReadonlyMap<string, Sample | undefined>;
  readonly #isLive: (alarm: Alarm) => boolean;
  readonly #log: Logger;
  readonly #due = new Set<Alarm>();
  readonly #suspended = new Set<Alarm>();
  readonly #timer: NodeJS.Timeout;
  #working = false;

  constructor(inputs: ReadonlyMap<string, Sample | undefined>, isLive: (alarm: Alarm) => boolean, log: Logger) {
    this.#inputs = inputs;
    this.#isLive = isLive;
    this.#log = log;
    this.#timer = setInterval(() => {
      for (const alarm of this.#suspended) this.schedule(alarm);
    }, suspensionRetryMs);
  }

  schedule(alarm: Alarm): void {
    this.#due.add(alarm);
    if (this.#working) return;
    this.#working = true;
    // After the rest of the frame, so that inputs that changed in one scan are seen together.
    queueMicrotask(() => this.#work().catch((err: unknown) => this.#log.error({ err }, 'could not run an expression')));
  }

  close(): void {
    clearInterval(this.#timer);
  }

  async #work(): Promise<void> {
    try {
      for (const alarm of this.#due) {
        this.#due.delete(alarm);
        this.#suspended.delete(alarm);
        if (this.#isLive(alarm)) await this.#run(alarm);
      }
    } finally {
      this.#working = false;
    }
  }

  async #run(alarm: Alarm): Promise<void> {
    const { trigger, inputs } = alarm.config;
    if (trigger.kind !== 'expression') return;
    const samples = inputs.map((path) => this.#inputs.get(path));
    const result = await sandbox.evaluate(trigger.expression, samples, alarm.path);
    if (!this.#isLive(alarm)) return;
    if (sandbox.isSuspended(trigger.expression, alarm.path)) this.#suspended.add(alarm);
    if (result.status === Status.BadConfigurationError && alarm.sample?.status !== result.status) {
      this.#log.warn({ alarm: alarm.path }, `the alarm cannot be evaluated: ${result.reason}`);
    }
    // Every comparison with NaN is false, which would read as all clear.
    alarm.see(
      !result.value && samples.some((sample) => Number.isNaN(sample?.value))
        ? { ...result, value: Number.NaN }
        : result,
    );
  }
}
