import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../../libs/core/values/status.ts';
import { type ManagementClient, UnreachableError } from '../../../libs/data/management/client.ts';
import { ManagementError } from '../../../libs/data/management/error.ts';
import type { RolloutRow } from '../../../libs/data/management/results.ts';

const shortestPollMs = 40;
const longestPollMs = 500;
/** Who holds a state up is worth a line only once it has lasted this long. */
const slowStateMs = 1000;
/** A rollout outlives its control plane, NATS and the link to its site, so the wait does too, for this long. */
const outageMs = 60_000;
const mostNamed = 8;

/** Reports each state of a rollout, and resolves when it has ended. */
export async function followRollout(
  client: ManagementClient,
  generation: number,
  say: (line: string) => void,
): Promise<RolloutRow> {
  const unknown = `generation ${generation} is published, but the end of its rollout is not known (see "tagbridge generations")`;
  let shown = 0;
  let waitingFor = '';
  let changedAt = performance.now();
  for (;;) {
    const rollout = await askThroughOutage(() => client.send<RolloutRow>('GetRollout', { generation }), unknown, say);
    const began = Date.parse(rollout.steps[0]?.at ?? '');
    for (const { state, at } of rollout.steps.slice(shown)) {
      say(`${((Date.parse(at) - began) / 1000).toFixed(1).padStart(6)} s  ${state}`);
      changedAt = performance.now();
      waitingFor = '';
    }
    shown = rollout.steps.length;
    if (rollout.finished) return rollout;

    const lastedMs = performance.now() - changedAt;
    const more = rollout.waitingFor.length - mostNamed;
    const names = rollout.waitingFor.slice(0, mostNamed).join(', ') + (more > 0 ? ` and ${more} more` : '');
    if (lastedMs > slowStateMs && names !== '' && names !== waitingFor) {
      waitingFor = names;
      say(`          waiting for ${names}`);
    }
    await sleep(Math.min(Math.max(shortestPollMs, lastedMs / 10), longestPollMs));
  }
}

/** `unknown` says what a failure leaves open. */
export async function askThroughOutage<Answer>(
  ask: () => Promise<Answer>,
  unknown: string,
  say: (line: string) => void,
): Promise<Answer> {
  let giveUpAt: number | undefined;
  for (;;) {
    try {
      return await ask();
    } catch (cause) {
      const code = cause instanceof ManagementError ? cause.code : undefined;
      const isLink = code === 'SITE_OFFLINE' || code === 'NOT_RUN';
      const passing = cause instanceof UnreachableError || code === 'TIMEOUT' || isLink;
      if (passing && giveUpAt === undefined) say(`          waiting for the ${isLink ? 'site' : 'control plane'}`);
      giveUpAt ??= performance.now() + outageMs;
      if (!passing || performance.now() > giveUpAt) {
        throw new Error(`${unknown}: ${messageOf(cause)}`, { cause });
      }
      await sleep(longestPollMs);
    }
  }
}
