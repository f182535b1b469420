import type { Logger } from 'pino';

export interface StopStep {
  readonly name: string;
  readonly run: () => void | Promise<void>;
}

/** True if `work` ended in time. It rejects as `work` does. */
export async function endsWithin(work: unknown, limitMs: number): Promise<boolean> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<boolean>((resolve) => {
    timer = setTimeout(resolve, limitMs, false);
  });
  try {
    return await Promise.race([Promise.resolve(work).then(() => true), late]);
  } finally {
    clearTimeout(timer);
  }
}

/**
 * Empties `steps`, the last first. A step may use two thirds of the time that is left, so one that fails or hangs
 * does not cost the later ones their turn.
 */
export async function runStopSteps(steps: StopStep[], budgetMs: number, log: Logger): Promise<void> {
  const deadline = performance.now() + budgetMs;
  for (let step = steps.pop(); step; step = steps.pop()) {
    try {
      const limitMs = Math.max(1, ((deadline - performance.now()) * 2) / 3);
      if (!(await endsWithin(step.run(), limitMs)))
        log.warn({ step: step.name }, 'gave up waiting for a shutdown step');
    } catch (error) {
      log.warn({ step: step.name, err: error }, 'a shutdown step failed');
    }
  }
}
