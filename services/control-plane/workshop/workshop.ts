import { extname, join } from 'node:path';
import { Worker } from 'node:worker_threads';
import type { ProtocolRegistry } from '../../../libs/core/driver-api/definition.ts';
import { ManagementError } from '../../../libs/data/management/error.ts';
import { fastLoadingFlags } from '../../../libs/platform/runtime/product.ts';
import type { DocumentKind, Jobs } from './jobs.ts';
import type { JobAnswer, JobRequest } from './worker.ts';

/** Runs jobs one at a time on a worker thread, so that no plant, however large, holds up the lease or a probe. */
export interface Workshop {
  run<Job extends keyof Jobs>(job: Job, ...args: Parameters<Jobs[Job]>): Promise<Awaited<ReturnType<Jobs[Job]>>>;
  close(): Promise<void>;
}

const script = join(import.meta.dirname, `worker${extname(import.meta.filename)}`);
/** An idle thread keeps its heap, so one that has grown past this is replaced once the work is over. */
const keptHeapBytes = 128 * 2 ** 20;
const idleMs = 30_000;

export function createWorkshop({ moduleUrl }: ProtocolRegistry, kind: DocumentKind = 'plant'): Workshop {
  if (moduleUrl === undefined) throw new Error('the control plane needs a protocol registry that names its module');
  let pending: PromiseWithResolvers<JobAnswer> | undefined;
  let queue: Promise<unknown> = Promise.resolve();
  let renewal: NodeJS.Timeout | undefined;
  let closed = false;
  let worker: Worker | undefined = spawn();

  function spawn(): Worker {
    const workerData = { protocolsUrl: moduleUrl, kind };
    const thread = new Worker(script, { workerData, execArgv: [...fastLoadingFlags] });
    const lost = (error: NodeJS.ErrnoException): void => {
      if (worker !== thread) return;
      worker = undefined;
      const tooLarge = new ManagementError('TOO_LARGE', 'the plant does not fit in the memory of the control plane');
      pending?.reject(error.code === 'ERR_WORKER_OUT_OF_MEMORY' ? tooLarge : error);
    };
    thread.on('message', (answer: JobAnswer) => pending?.resolve(answer));
    thread.on('error', lost).on('exit', () => lost(new Error('the control plane is stopping')));
    return thread;
  }

  function renew(): void {
    void worker?.terminate();
    worker = spawn();
  }

  async function perform(request: JobRequest): Promise<unknown> {
    if (closed) throw new Error('the control plane is stopping');
    clearTimeout(renewal);
    pending = Promise.withResolvers();
    worker ??= spawn();
    worker.postMessage(request);
    const { result, refusal, heapBytes } = await pending.promise;
    pending = undefined;
    if (heapBytes > keptHeapBytes) renewal = setTimeout(renew, idleMs);
    if (refusal !== undefined) throw ManagementError.from(refusal);
    return result;
  }

  return {
    run<Job extends keyof Jobs>(job: Job, ...args: Parameters<Jobs[Job]>) {
      const done = queue.then(() => perform({ job, args }));
      queue = done.catch(() => undefined);
      return done as Promise<Awaited<ReturnType<Jobs[Job]>>>;
    },
    async close() {
      closed = true;
      clearTimeout(renewal);
      await worker?.terminate();
    },
  };
}
