// Sends a management command to a site, once. The site judges its payload, and whether the centre may ask it.
import { toWirePrincipal } from '../../../libs/data/link/caller.ts';
import type { Arrived, SiteCalls } from '../../../libs/data/link/types.ts';
import { ManagementError } from '../../../libs/data/management/error.ts';
import { version } from '../../../libs/platform/runtime/product.ts';
import { endsWithin } from '../../../libs/platform/runtime/shutdown.ts';
import type { Admission } from '../../../libs/security/audit/audit-log.ts';
import type { Principal } from '../../../libs/security/auth/principal.ts';
import type { Parts } from '../control-plane.ts';
import { requireSite } from '../management/authorize.ts';
import { neverRouted, rightFor } from '../management/centre-rights.ts';
import type { Answer, CommandRole, Listed } from '../management/command.ts';
import { admitChange, asRefusal, commandMs, inTime, notAudited, refusalWaitMs } from '../management/dispatch.ts';
import { noteLooks } from '../management/looks.ts';
import { type AnswerPart, commandMethod } from '../site/commands-method.ts';
import { routedEntries } from './routed-audit.ts';
import type { Sites } from './sites.ts';

export interface Routed {
  readonly site: string;
  readonly name: string;
  /** Undefined for a command that this release lacks. A newer site may have it. */
  readonly known: Listed | undefined;
  readonly payload: unknown;
  readonly principal: Principal;
  readonly signal: AbortSignal;
}

export type RouteCommand = (routed: Routed) => Promise<Answer>;

/** A change that has been this long on its way is no longer what its sender is waiting for. */
const changeMs = 5000;
/** A plant file takes a while to cross a slow link, of about 400 kbit/s. */
const bytesPerMs = 50;
/** A watched value stands for the present only while the site is heard, and its changes are no later than this. */
const liveMs = 5000;

export function createRouting(plane: Parts<'context' | 'audit'>, sites: Sites, calls: SiteCalls): RouteCommand {
  const noteLook = noteLooks(plane);

  async function send(routed: Routed): Promise<Answer> {
    const { site, name, known, payload, principal } = routed;
    const request = { command: name, payload, principal: toWirePrincipal(principal, site), version };
    // A write goes on when its caller has gone, so its outcome is still awaited, for the audit log.
    const isWrite = rightFor(name) === 'write' && known !== undefined && !('open' in known);
    const over = new AbortController();
    const signal = AbortSignal.any([over.signal, isWrite ? plane.context.signal : routed.signal]);
    async function ask(): Promise<Answer> {
      const options = { timeoutMs: commandMs, beginWithinMs: beginWithinMs(routed), signal };
      const parts = (await calls.open(site, commandMethod, request, options))[Symbol.asyncIterator]();
      const first = await parts.next();
      if (first.done) throw new ManagementError('TIMEOUT', `${name} was sent to ${site}, and its answer not awaited`);
      const { streams, value } = first.value.item;
      if (streams !== undefined) return follow(routed, streams as CommandRole, parts);
      over.abort();
      return { result: value };
    }
    try {
      return await inTime(known ?? { name, slow: true }, ask());
    } catch (error) {
      over.abort();
      const isLacking = known !== undefined && error instanceof ManagementError && error.code === 'UNKNOWN_COMMAND';
      throw isLacking ? new ManagementError('UNSUPPORTED', error.message) : error;
    }
  }

  function follow({ site, name }: Routed, role: CommandRole, parts: AsyncIterator<Arrived<AnswerPart>>): Answer {
    const requireLive = (at: number | undefined): void => {
      if (name !== 'WatchTags' || performance.now() - (at ?? Number.NEGATIVE_INFINITY) <= liveMs) return;
      throw new ManagementError('TIMEOUT', `the link to ${site} is silent or over ${liveMs / 1000} s behind`);
    };
    async function* items(): AsyncGenerator<unknown> {
      let heldUntil = Number.NEGATIVE_INFINITY;
      for await (const { item, sentAt } of { [Symbol.asyncIterator]: () => parts }) {
        // What waited for a slow reader is late by no fault of the link.
        requireLive(Math.max(sentAt, heldUntil));
        const givenAt = performance.now();
        yield* item.items ?? [];
        if (performance.now() - givenAt > 100) heldUntil = performance.now();
      }
    }
    return {
      items: items(),
      check(caller) {
        requireSite(caller, site, role);
        requireLive(calls.presence(site).heardAt);
      },
    };
  }

  return async (routed) => {
    const { site, name, known, principal } = routed;
    const changes = rightFor(name) !== 'watch';
    let admission: Admission | undefined;
    let answer: Answer;
    try {
      requireSite(principal, site, known?.role ?? 'User');
      // The site would refuse it too, but only once it had the password, token or backup in it.
      if (rightFor(name) === 'never') throw neverRouted(name);
      await sites.get(site);
      if (changes) admission = await admitChange(plane, name);
      answer = await send(routed);
    } catch (error) {
      const refusal = asRefusal(error, plane);
      if (changes || refusal.code === 'UNAUTHORIZED') {
        const doubt = admission && refusal.code === 'TIMEOUT' ? { reason: 'the outcome is unknown' } : {};
        const recorded = (admission ?? plane.audit).record(routedEntries(routed, undefined, refusal, doubt));
        await endsWithin(recorded, refusalWaitMs).catch(() => undefined);
      } else if (sites.find(site)) noteLook(principal, routed, `site:${site}`, refusal.code);
      throw refusal;
    }
    if (!changes) noteLook(principal, routed, `site:${site}`);
    const result = 'result' in answer ? answer.result : undefined;
    await admission?.record(routedEntries(routed, result)).catch(notAudited(name));
    return answer;
  };
}

function beginWithinMs({ name, payload }: Routed): number {
  const right = rightFor(name);
  if (right === 'watch') return commandMs;
  if (right !== 'deploy') return changeMs;
  return Math.min(commandMs, changeMs + Math.round(JSON.stringify(payload).length / bytesPerMs));
}
