import type { IncomingMessage } from 'node:http';
import type { Bus } from '../../../libs/platform/bus/types.ts';
import { digestOf } from '../../../libs/security/auth/api-keys.ts';
import type { Principal } from '../../../libs/security/auth/principal.ts';
import { requestsBucket } from '../stores.ts';

export const repeatMessage = 'this request has come before, and was not run again: its outcome is unknown';

/**
 * A browser sends a request again, unasked, when a kept connection breaks before the answer, and a proxy may take the
 * repeat to another control plane. Of all requests with one `idempotency-key`, only the first is run. Each `method`
 * of the inbound API has keys of its own.
 */
export async function isRepeat(
  bus: Bus,
  { headers }: IncomingMessage,
  { kind, name }: Principal,
  method?: string,
): Promise<boolean> {
  const key = headers['idempotency-key'];
  if (key === undefined) return false;
  const id = digestOf(JSON.stringify([kind, name, key, method])).toString('hex');
  return (await bus.bucket(requestsBucket).swap(id, {}, 0)) === undefined;
}
