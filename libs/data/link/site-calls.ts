// The centre's end of the link.
import { randomBytes } from 'node:crypto';
import type { Logger } from 'pino';
import { z } from 'zod';
import { messageOf } from '../../core/values/status.ts';
import type { Bus } from '../../platform/bus/types.ts';
import { ManagementError } from '../management/error.ts';
import { type Answer, answerSchema, Conversation, silenceMs } from './conversation.ts';
import { decodePacket, encodePacket, type Header, type Packet, splitPacket, unpackNotice } from './packet.ts';
import { Presences } from './presences.ts';
import { everyListener, type Origin } from './relay.ts';
import { fromSites, toSite } from './stores.ts';
import type { Arrived, CallOptions, LinkMethod, Presence, SiteCalls } from './types.ts';

export function openSiteCalls(bus: Bus, log: Logger): SiteCalls {
  const caller = randomBytes(9).toString('base64url');
  /** By site, so that no site can answer for another. */
  const open = new Map<string, Map<number, Conversation>>();
  const presenceListeners = new Set<(site: string, presence: Presence) => void>();
  const noticeListeners = new Set<(site: string, packet: Packet) => void>();
  let lastCall = 0;

  const presences = new Presences((site) => {
    endCalls(site, `the link to the site ${site} broke before the answer was in`);
    for (const listener of [...presenceListeners]) guarded(site, () => listener(site, presences.of(site)));
  });

  function endCalls(site: string, why: string): void {
    for (const conversation of [...(open.get(site)?.values() ?? [])])
      conversation.end(new ManagementError('TIMEOUT', why));
  }

  function guarded(site: string, work: () => void): void {
    try {
      work();
    } catch (error) {
      log.warn({ site }, `cannot use what a site has sent: ${messageOf(error)}`);
    }
  }

  function receive(message: Uint8Array): void {
    const { header: origin, body } = splitPacket<Origin>(message);
    const packet = decodePacket(body);
    if (packet === undefined) return;
    const { site } = origin;
    const { kind, call = 0 } = packet.header;
    presences.hear(origin, packet.header);
    if (packet.header.caller === caller) open.get(site)?.get(call)?.receive(packet);
    if (kind === 'notice') for (const listener of noticeListeners) guarded(site, () => listener(site, packet));
  }

  /** Sends the request, and waits for the first answer. */
  async function begin(
    site: string,
    method: string,
    request: unknown,
    { timeoutMs = silenceMs, beginWithinMs = timeoutMs, signal }: CallOptions,
  ): Promise<{ conversation: Conversation; first: Answer }> {
    signal?.throwIfAborted();
    if (!bus.connected)
      throw new ManagementError('SITE_OFFLINE', "the centre's NATS is not connected, so nothing was sent");
    const contact = presences.contact(site);
    if (contact === undefined)
      throw new ManagementError('SITE_OFFLINE', `the site ${site} is offline, so nothing was sent`);
    const call = ++lastCall;
    const send = (header: Header, body?: Uint8Array): void =>
      bus.publish(toSite(site), encodePacket({ ...header, session: contact.session, caller, call }, body));
    const conversation = new Conversation({ peer: `the site ${site}`, clock: contact.clock, send });
    const calls = open.get(site) ?? new Map<number, Conversation>();
    open.set(site, calls.set(call, conversation));
    conversation.signal.addEventListener('abort', () => {
      calls.delete(call);
      if (calls.size === 0) open.delete(site);
    });
    const giveUp = (): void => conversation.end(signal?.reason);
    signal?.addEventListener('abort', giveUp);
    conversation.signal.addEventListener('abort', () => signal?.removeEventListener('abort', giveUp));
    const late = (): void =>
      conversation.end(new ManagementError('TIMEOUT', `the site ${site} did not answer within ${timeoutMs / 1000} s`));
    const timer = setTimeout(late, timeoutMs);
    try {
      await conversation.send({ method, request, beginWithinMs: Math.min(beginWithinMs, timeoutMs) });
      return { conversation, first: (await nextAnswer(site, conversation)).item };
    } catch (error) {
      conversation.end(error);
      throw error;
    } finally {
      clearTimeout(timer);
    }
  }

  const stops = [caller, everyListener].map((listener) => bus.subscribe(fromSites(listener), receive));

  return {
    async call(site, method, request, options = {}) {
      const { conversation, first } = await begin(site, method.name, request, options);
      conversation.end(first.last ? undefined : senseless(site, 'it goes on'));
      return checked(site, method, first.value);
    },
    async open(site, method, request, options = {}) {
      const { conversation } = await begin(site, method.name, request, options);
      return itemsOf(site, method, conversation, options.signal);
    },
    presence: (site) => presences.of(site),
    forget: (site) => presences.forget(site),
    onPresence(listener) {
      presenceListeners.add(listener);
      return () => presenceListeners.delete(listener);
    },
    onNotice(notice, listener) {
      const hear = (site: string, { header: { name, mine }, body }: Packet): void => {
        const clock = presences.contact(site)?.clock;
        if (name !== notice.name || clock === undefined || mine === undefined) return;
        listener(site, notice.body.parse(unpackNotice(body)), clock.timeOf(mine));
      };
      noticeListeners.add(hear);
      return () => noticeListeners.delete(hear);
    },
    close() {
      for (const stop of stops) stop();
      presences.close();
      for (const site of [...open.keys()]) endCalls(site, 'the centre is stopping');
    },
  };
}

async function nextAnswer(site: string, conversation: Conversation): Promise<Arrived<Answer>> {
  let arrived: Arrived<Answer>;
  try {
    const { item, sentAt } = await conversation.next();
    arrived = { item: answerSchema.parse(item), sentAt };
  } catch (error) {
    throw error === conversation.signal.reason ? error : senseless(site, messageOf(error));
  }
  if (arrived.item.refusal === undefined) return arrived;
  conversation.end();
  throw ManagementError.from(arrived.item.refusal);
}

async function* itemsOf<Item>(
  site: string,
  method: LinkMethod<unknown, Item>,
  conversation: Conversation,
  signal: AbortSignal | undefined,
): AsyncGenerator<Arrived<Item>> {
  try {
    while (!signal?.aborted) {
      const { item, sentAt } = await nextAnswer(site, conversation);
      if (item.last) return conversation.end();
      yield { item: checked(site, method, item.value), sentAt };
    }
  } catch (error) {
    if (!signal?.aborted) throw error;
  } finally {
    conversation.end(new Error('the reader has gone'));
  }
}

function checked<Reply>(site: string, method: LinkMethod<unknown, Reply>, value: unknown): Reply {
  const parsed = method.reply.safeParse(value);
  if (parsed.success) return parsed.data;
  throw senseless(site, z.prettifyError(parsed.error));
}

/** The site may have done what it was asked, so the outcome is unknown. */
function senseless(site: string, why: string): ManagementError {
  return new ManagementError('TIMEOUT', `the answer of the site ${site} makes no sense: ${why}`);
}
