import { setImmediate as nextTurn } from 'node:timers/promises';

const sliceMs = 10;

let queue: Promise<void> = Promise.resolve();
let sliceEnd = 0;

/**
 * Await this before each piece of work that grows with the plant. The pieces run in order, and sockets and timers are
 * served between them every 10 ms, so that publishing and lease renewals go on.
 */
export function takeTurn(): Promise<void> {
  queue = queue.then(async () => {
    if (performance.now() < sliceEnd) return;
    await nextTurn();
    sliceEnd = performance.now() + sliceMs;
  });
  return queue;
}
