import { randomBytes } from 'node:crypto';
import type { NodeId } from 'node-opcua';
import type { Reading } from './reading.ts';

/** No less than the nodes of one request, so that a request's points never push out each other. */
export const maxContinuationPoints = 1000;

/** One session's continuation points. Each serves once, and past the limit the oldest is dropped. */
export class Continuations {
  readonly #points = new Map<string, { readonly node: string; readonly reading: Reading }>();
  #closed = false;

  add(nodeId: NodeId, reading: Reading): Buffer {
    const point = randomBytes(16);
    this.#points.set(point.toString('hex'), { node: nodeId.toString(), reading });
    this.#trim();
    return point;
  }

  take(nodeId: NodeId, point: Buffer): Reading | undefined {
    const key = point.toString('hex');
    const found = this.#points.get(key);
    if (found?.node !== nodeId.toString()) return undefined;
    this.#points.delete(key);
    return found.reading;
  }

  /** An upstream server holds its points for the driver's session, which outlasts the client's. */
  close(): void {
    this.#closed = true;
    this.#trim();
  }

  #trim(): void {
    for (const [key, oldest] of this.#points) {
      if (!this.#closed && this.#points.size <= maxContinuationPoints) break;
      this.#points.delete(key);
      oldest.reading.release?.();
    }
  }
}
