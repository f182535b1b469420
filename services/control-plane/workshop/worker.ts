import { flushCompileCache } from 'node:module';
import { parentPort, workerData } from 'node:worker_threads';
import { type ErrorBody, ManagementError } from '../../../libs/data/management/error.ts';
import { createJobs, type Jobs } from './jobs.ts';

export interface JobRequest {
  readonly job: keyof Jobs;
  readonly args: unknown[];
}

export interface JobAnswer {
  readonly result?: unknown;
  readonly refusal?: ErrorBody;
  readonly heapBytes: number;
}

const jobs = createJobs((await import(workerData.protocolsUrl)).protocols, workerData.kind);
// This thread is never let to end in order, which is when Node would write the cache by itself.
flushCompileCache();

parentPort?.on('message', async ({ job, args }: JobRequest) => {
  const answer = (outcome: Omit<JobAnswer, 'heapBytes'>): void =>
    parentPort?.postMessage({ ...outcome, heapBytes: process.memoryUsage().heapTotal } satisfies JobAnswer);
  try {
    answer({ result: await Reflect.apply(jobs[job], jobs, args) });
  } catch (error) {
    // Anything else ends this thread, and reaches the caller with its stack.
    if (!(error instanceof ManagementError)) throw error;
    answer({ refusal: error.body });
  }
});
