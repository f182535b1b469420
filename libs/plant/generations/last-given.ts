import { createHash } from 'node:crypto';
import type { Bus } from '../../platform/bus/types.ts';
import { controlBucket } from './stores.ts';

export interface Given {
  readonly hash: string;
  /** The generation that it became, or that was already the same plant. */
  readonly generation: number;
}

const key = 'last-given';

/**
 * The plant file that `up` or the control plane's `plantFile` last published. A file is published only when it differs
 * from that one, so that a restart never undoes what was applied by other means since.
 */
export async function readLastGiven(bus: Bus): Promise<Given | undefined> {
  return (await bus.bucket<Given>(controlBucket).get(key))?.value;
}

export async function storeLastGiven(bus: Bus, given: Given): Promise<void> {
  await bus.bucket<Given>(controlBucket).put(key, given);
}

export async function forgetLastGiven(bus: Bus): Promise<void> {
  await bus.bucket<Given>(controlBucket).delete(key);
}

export function hashPlantText(text: string): string {
  return createHash('sha256').update(text).digest('hex');
}
