import { setTimeout as sleep } from 'node:timers/promises';
import type { StreamInfo } from 'nats';
import { request, type Session } from './session.ts';
import type { BucketSpec } from './types.ts';

/**
 * NATS expires a bucket's records in the order stored, by its wall clock. Once that is set back, a record that nobody
 * renews stays until the clock has caught up, and so do all after it. This removes those that have had their time.
 */
export async function expireStuck(session: Session, { name, ttlMs = 0 }: BucketSpec): Promise<void> {
  const { streams } = session.manager;
  const look = (): Promise<StreamInfo> => request(session, `read ${name}`, () => streams.info(`KV_${name}`));
  const isStuck = ({ state, ts = '' }: StreamInfo): boolean =>
    state.messages > 0 && Date.parse(state.first_ts) > Date.parse(ts);
  const before = await look();
  if (!isStuck(before)) return;
  await sleep(ttlMs, undefined, { signal: session.signal });
  const after = await look();
  if (!isStuck(after) || after.created !== before.created || after.state.last_seq < before.state.last_seq) return;
  await request(session, `write ${name}`, () => streams.purge(`KV_${name}`, { seq: before.state.last_seq + 1 }));
}
