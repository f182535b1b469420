import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../../../libs/core/values/status.ts';
import type { Parts } from '../../control-plane.ts';
import { hashOfToken } from '../../joining/token.ts';
import { type JoinRequest, joinCentre } from './join.ts';
import { isCutOff } from './membership.ts';
import type { Uplink } from './uplink.ts';

const lookMs = 1000;
const longestRetryMs = 30_000;

/** Joins with the setting `joinToken` as soon as that works, unless this plant has used the token or has a centre. */
export function joinAtStart(
  { context, leadership, audit }: Parts<'context' | 'leadership' | 'audit'>,
  uplink: Uplink,
  request: JoinRequest,
): void {
  const { signal, log } = context;
  const hash = hashOfToken(request.token);
  const isUsed = (): boolean => uplink.joining.usedTokens?.includes(hash) ?? false;
  const isWanted = (): boolean => {
    const { joined, state } = uplink.status(uplink.joining);
    return leadership.active && !isUsed() && (!joined || isCutOff(state));
  };
  let problem: string | undefined;
  context.addWarning('join', () => (problem !== undefined && isWanted() ? problem : undefined));

  async function attempt(): Promise<void> {
    const admission = await audit.admit();
    const entries = [];
    try {
      const { membership } = await joinCentre(uplink, request, signal);
      const done = { user: 'joinToken', via: 'control-plane', action: 'JoinCentre', outcome: 'OK' };
      entries.push({ ...done, entity: 'centre', detail: { site: membership?.site, allow: request.allow } });
    } finally {
      await admission.record(entries);
    }
  }

  void (async (): Promise<void> => {
    for (let waitMs = lookMs; !signal.aborted && !isUsed(); ) {
      if (!isWanted()) waitMs = lookMs;
      else {
        await attempt().catch((error: unknown) => {
          const said = `cannot join with the setting joinToken: ${messageOf(error)}`;
          if (said !== problem && !signal.aborted) log.warn(said);
          problem = said;
          waitMs = Math.min(waitMs * 1.5, longestRetryMs);
        });
      }
      await sleep(waitMs, undefined, { signal }).catch(() => {});
    }
  })();
}
