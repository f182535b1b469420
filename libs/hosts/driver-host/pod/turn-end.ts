let waiting: (() => void)[] = [];

/**
 * Runs `send` with all the others of this turn of the event loop, in order. The NATS client writes once for each run of
 * publishes, and with many small devices a system call a frame would be a sixth of a pod's work.
 */
export function atTurnEnd(send: () => void): void {
  if (waiting.push(send) > 1) return;
  setImmediate(() => {
    const due = waiting;
    waiting = [];
    for (const each of due) each();
  });
}
