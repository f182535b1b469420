import { openSync, readSync } from 'node:fs';
import { now, type Stall } from './history.ts';

const tickMs = 50;

/** Reports each time that this thread's event loop was held up for more than a tick, whatever the cause. */
export function watchStalls(report: (stall: Omit<Stall, 'process'>) => void) {
  const file = openSync('/proc/thread-self/schedstat', 'r');
  const buffer = Buffer.alloc(64);
  /** The second figure is the kernel's count of nanoseconds in which the thread was ready, and had no core. */
  const starvedSoFar = () => Number(buffer.toString('latin1', 0, readSync(file, buffer, 0, 64, 0)).split(' ')[1]) / 1e6;
  let [last, lastStarved] = [now(), starvedSoFar()];
  function look() {
    const [at, starved] = [now(), starvedSoFar()];
    if (at - last > 2 * tickMs) report({ from: last, to: at, starvedMs: Math.min(starved - lastStarved, at - last) });
    [last, lastStarved] = [at, starved];
  }
  setInterval(look, tickMs).unref();
  return look;
}
