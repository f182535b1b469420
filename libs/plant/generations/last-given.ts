import { createHash } from 'node:crypto';
import type { Bus } from '../../platform/bus/types.ts';
import { controlBucket } from './stores.ts';

export interface Given {
  readonly hash: string;
  /** The generation that it became, or that was already the same plant. */
  readonly generation: number;
}

/**
 * The plant file that `up` or the control plane's `plantFile` last published. A file is published only when it differs
 * from that one, so that a restart never undoes what was applied by other means since.
 */
export interface LastGiven {
  get(): Promise<Given | undefined>;
  set(given: Given): Promise<void>;
}

const key = 'last-given';

export function hashPlantText(text: string): string {
  return createHash('sha256').update(text).digest('hex');
}

export function isNewPlant(hash: string, last: Given | undefined): boolean {
  return hash !== last?.hash;
}

export function createLastGiven(bus: Bus): LastGiven {
  const bucket = bus.bucket<Given>(controlBucket);
  return {
    get: async () => (await bucket.get(key))?.value,
    set: async (given) => void (await bucket.put(key, given)),
  };
}
