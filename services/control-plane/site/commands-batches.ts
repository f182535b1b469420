import { setImmediate as nextTurn } from 'node:timers/promises';

/** Of JSON. Enough to compress well, and little for other calls to wait behind. */
const batchLength = 64 * 1024;

/** Gathers the items that are ready together, and holds none back for a later one. Its caller ends `items`. */
export async function* inBatches(items: AsyncIterator<unknown>): AsyncGenerator<unknown[]> {
  const pull = (): Promise<IteratorResult<unknown>> => {
    const next = items.next();
    // It may fail while a batch is being sent, or after the last reader has gone.
    next.catch(() => undefined);
    return next;
  };
  for (let next = pull(); !(await next).done; ) {
    const batch: unknown[] = [];
    const later = nextTurn();
    for (let length = 0; length < batchLength; next = pull()) {
      const ready = await Promise.race([next.catch(() => undefined), later]);
      if (ready === undefined || ready.done) break;
      batch.push(ready.value);
      length += JSON.stringify(ready.value).length;
    }
    yield batch;
  }
}
