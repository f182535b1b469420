import type { IncomingMessage } from 'node:http';
import { join } from 'node:path';
import { messageOf } from '../../../libs/core/values/status.ts';
import { ManagementError } from '../../../libs/data/management/error.ts';
import type { Bus } from '../../../libs/platform/bus/types.ts';
import type { ServiceContext } from '../../../libs/platform/runtime/service.ts';
import { drainSpool } from '../../../libs/security/audit/drain-spool.ts';
import { Spool } from '../../../libs/security/audit/spool.ts';
import { digestOf } from '../../../libs/security/auth/api-keys.ts';
import type { Principal } from '../../../libs/security/auth/principal.ts';
import { promptly } from '../promptly.ts';
import { requestsBucket } from '../stores.ts';

export const repeatMessage = 'this request has come before, and was not run again: its outcome is unknown';

/**
 * A browser sends a request again, unasked, when a kept connection breaks before the answer, and a proxy may take the
 * repeat to another control plane. Of all requests with one `idempotency-key`, only the first is run.
 */
export interface Repeats {
  /** Each `method` of the inbound API has keys of its own. */
  isRepeat(request: IncomingMessage, principal: Principal, method?: string): Promise<boolean>;
  /** Takes to NATS the keys that it did not take at the time. */
  forward(): Promise<void>;
}

/** Says whether a key is new, and has it remembered. */
type Take = (id: string) => Promise<boolean>;

const limits = { setAsideBytes: 2 ** 19, mostBytes: 2 ** 24 };

export async function openRepeats(context: ServiceContext, bus: Bus): Promise<Repeats> {
  const bucket = bus.bucket(requestsBucket);
  const folder = context.settings.auditSpoolDir;
  const { take, forward } =
    folder === undefined
      ? { take: async (id: string) => (await bucket.swap(id, {}, 0)) !== undefined, forward: async () => {} }
      : await rememberAlone(context, bus, join(folder, 'requests.keys'));
  return {
    async isRepeat({ headers }, { kind, name }, method) {
      const key = headers['idempotency-key'];
      return key !== undefined && !(await take(digestOf(JSON.stringify([kind, name, key, method])).toString('hex')));
    },
    forward,
  };
}

/** The only control plane decides from memory. NATS, or else a spool, has the keys for it after a restart. */
async function rememberAlone(
  context: ServiceContext,
  bus: Bus,
  path: string,
): Promise<{ take: Take; forward: Repeats['forward'] }> {
  const bucket = bus.bucket(requestsBucket);
  const spool = new Spool<string>(path, limits);
  const known = new Set<string>();
  const remember = (id: string): void => {
    known.add(id);
    setTimeout(() => known.delete(id), requestsBucket.ttlMs).unref();
  };
  const watch = bucket.watch((id, entry) => entry && !known.has(id) && remember(id));
  await watch.loaded;
  watch.close();
  for (const id of await spool.waitingItems().catch(() => [])) remember(id);
  void spool.refresh().catch(() => undefined);
  context.onStop('idempotency keys', () => spool.close());

  return {
    async take(id) {
      if (known.has(id)) return false;
      remember(id);
      if (spool.waiting === 0 && (await promptly(bucket.put(id, {})))) return true;
      await spool.append([id]).catch((cause: unknown) => {
        known.delete(id);
        const why = `NATS has not taken its idempotency key, and the spool cannot: ${messageOf(cause)}`;
        throw new ManagementError('TIMEOUT', `this request was not run: ${why}`);
      });
      return true;
    },
    async forward() {
      if (spool.waiting === 0) return;
      await drainSpool<string>(path, async (ids) =>
        Math.max(...(await Promise.all(ids.map((id) => bucket.put(id, {}))))),
      );
      await spool.refresh();
    },
  };
}
