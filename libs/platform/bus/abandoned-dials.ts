// nats.js leaves the socket of a dial that timed out open, and its `discard`, which should close it, does nothing. A
// frozen server has many of these waiting when it wakes, and closes them once its time for a login has passed. The
// library takes each for the loss of its connection, and drops the good one.
import type { Socket } from 'node:net';
import type { NatsConnection } from 'nats';

interface Transport {
  /** Once set, the transport reports no closing. */
  done: boolean;
  socket?: Socket | undefined;
  /** Called on the former transport before each dial. */
  discard(): void;
}

export function closeAbandonedDials(nats: NatsConnection): void {
  const { transport } = (nats as unknown as { protocol: { transport: Transport } }).protocol;
  (Object.getPrototypeOf(transport) as Transport).discard = function discard(this: Transport): void {
    this.done = true;
    this.socket?.destroy();
  };
}
