import { endsWithin } from '../../libs/platform/runtime/shutdown.ts';

const promptMs = 250;

/** Whether NATS did it at once. If not, it may yet. For a caller that has another way, and must not be held up. */
export function promptly(call: Promise<unknown>): Promise<boolean> {
  return endsWithin(call, promptMs).catch(() => false);
}
