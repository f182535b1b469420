// The network between the gateway's own processes: each path is a loopback proxy that a partition can hold up.
import { once } from 'node:events';
import { connect, createServer, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';

export type Network = ReturnType<typeof createNetwork>;

/**
 * A partition loses nothing, as with TCP: what was sent meanwhile arrives late, when it heals. That is the harder case,
 * since a process that dies already shows what a broken connection does.
 */
export function createNetwork() {
  const cut = new Set<string>();
  const slow = new Map<string, { delayMs: number; bytesPerSecond: number }>();
  const flows = new Set<{ ends: string[]; source: Socket }>();
  const isCut = (ends: string[]) => ends.some((end) => cut.has(end));

  function forward(ends: string[], source: Socket, sink: Socket) {
    const flow = { ends, source };
    flows.add(flow);
    source.on('error', () => {});
    let [busyUntil, waiting, arrived] = [0, 0, Promise.resolve()];
    function carry(bytes: number, deliver: () => void) {
      const pace = ends.map((end) => slow.get(end)).find(Boolean);
      if (!pace && waiting === 0) return deliver();
      busyUntil = Math.max(busyUntil, performance.now()) + (pace ? (1000 * bytes) / pace.bytesPerSecond : 0);
      const due = sleep(Math.max(0, busyUntil + (pace?.delayMs ?? 0) - performance.now()), undefined, { ref: false });
      waiting++;
      arrived = Promise.all([arrived, due]).then(() => {
        waiting--;
        deliver();
      });
    }
    source.on('data', (bytes) => carry(bytes.length, () => sink.write(bytes)));
    source.on('close', () => {
      flows.delete(flow);
      carry(0, () => sink.end(() => sink.destroy()));
    });
    if (isCut(ends)) source.pause();
  }

  return {
    /** A path to a loopback port, which is held while any of `ends` is cut off. `END out` and `END back` are its directions. */
    async open(ends: string[], targetPort: number, { host = '127.0.0.1', port = 0 } = {}) {
      const server = createServer({ noDelay: true }, (near) => {
        const far = connect({ host: '127.0.0.1', port: targetPort, noDelay: true });
        forward([...ends, ...ends.map((end) => `${end} out`)], near, far);
        forward([...ends, ...ends.map((end) => `${end} back`)], far, near);
      });
      await once(server.listen(port, host), 'listening');
      return { port: server.address().port, close: () => void server.close() };
    },

    /** Whether a connection is open on a path that has this end. */
    isUsed: (end: string) => [...flows].some(({ ends }) => ends.includes(end)),

    /** Gives the function that ends the slowness. */
    slowDown(end: string, { delayMs = 0, bytesPerSecond = Number.POSITIVE_INFINITY }) {
      slow.set(end, { delayMs, bytesPerSecond });
      return () => void slow.delete(end);
    },

    /** Gives the function that heals the partition. */
    cutOff(end: string) {
      cut.add(end);
      for (const { ends, source } of flows) if (isCut(ends)) source.pause();
      return () => {
        cut.delete(end);
        for (const { ends, source } of flows) if (!isCut(ends)) source.resume();
      };
    },
  };
}
