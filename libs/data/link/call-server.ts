// The site's end of the link.
import { randomBytes } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import type { Logger } from 'pino';
import { z } from 'zod';
import { ManagementError } from '../management/error.ts';
import { Conversation, requestSchema, silenceMs } from './conversation.ts';
import { decodePacket, encodePacket, type Header, mostNoticeBytes, type Packet, packNotice } from './packet.ts';
import { hasStoodStill, PeerClock } from './peer-clock.ts';
import type { CallServer, LinkMethod, Wire } from './types.ts';

const beatMs = 2000;
const mostCalls = 512;

type Handler = (request: unknown, conversation: Conversation) => Promise<void>;

const newSession = (): string => randomBytes(9).toString('base64url');

export function serveCalls(wire: Wire, log: Logger): CallServer {
  let session = newSession();
  const closer = new AbortController();
  setMaxListeners(0, closer.signal);
  const handlers = new Map<string, Handler>();
  const open = new Map<string, Conversation>();
  /** When each call began. One that comes again after it is forgotten here is too late to run. */
  const begun = new Map<string, number>();

  function post(header: Header, body?: Uint8Array): void {
    if (!closer.signal.aborted)
      wire.send(encodePacket({ mine: Math.floor(performance.now()), ...header, session }, body));
  }

  function beat(): void {
    for (const [key, at] of begun) {
      if (performance.now() - at < 2 * silenceMs) break;
      begun.delete(key);
    }
    post({ kind: 'beat' });
  }

  async function answer(conversation: Conversation, meantFor: string | undefined): Promise<void> {
    try {
      const { item, sentAt } = await conversation.next();
      const { method, request, beginWithinMs } = requestSchema.parse(item);
      const handler = handlers.get(method);
      if (handler === undefined) throw new ManagementError('UNSUPPORTED', `the site's release has no "${method}"`);
      if (open.size > mostCalls) throw new ManagementError('TOO_MANY', `the site has ${mostCalls} calls open`);
      if (meantFor !== session) throw new ManagementError('NOT_RUN', 'the site has restarted, so this was not run');
      const allowedMs = Math.min(beginWithinMs, silenceMs);
      if (performance.now() - sentAt > allowedMs) {
        throw new ManagementError('NOT_RUN', `this took over ${allowedMs / 1000} s to reach the site, and was not run`);
      }
      conversation.signal.throwIfAborted();
      await handler(request, conversation);
    } catch (err) {
      if (conversation.signal.aborted) return;
      if (!(err instanceof ManagementError)) log.error({ err }, 'could not answer the centre');
      const refusal = err instanceof ManagementError ? err : new ManagementError('INTERNAL', "see the site's log");
      await conversation.send({ refusal: refusal.body }).catch(() => undefined);
    } finally {
      conversation.end();
    }
  }

  function receive(packet: Packet): void {
    const { kind, caller, call, sent, yours } = packet.header;
    // The centre matches the clocks once for each session.
    const isMisjudged = packet.header.session === session && hasStoodStill(yours);
    if (isMisjudged) session = newSession();
    if (kind === 'hello' || isMisjudged) beat();
    if (caller === undefined) return;
    const key = `${caller} ${call}`;
    const send = (header: Header, body?: Uint8Array): void => post({ ...header, caller, call }, body);
    if (kind === 'part' && sent === 0) {
      if (begun.has(key) || open.has(key)) return;
      const conversation = new Conversation({ peer: 'the centre', clock: new PeerClock(), send });
      begun.set(key, performance.now());
      open.set(key, conversation);
      void answer(conversation, packet.header.session).finally(() => open.delete(key));
    }
    const conversation = open.get(key);
    if (conversation !== undefined) conversation.receive(packet);
    else if (kind === 'ack' || kind === 'part') send({ kind: 'cancel' });
  }

  const stopListening = wire.listen((message) => {
    const packet = decodePacket(message);
    if (packet !== undefined) receive(packet);
  });
  const beating = setInterval(beat, beatMs).unref();
  // By then, whoever made this has said what it serves.
  setImmediate(beat);

  return {
    signal: closer.signal,
    get methods() {
      return [...handlers.keys()].sort();
    },
    serve(method, run) {
      handlers.set(method.name, async (request, conversation) => {
        await conversation.send({ value: await run(checked(method, request), conversation.signal), last: true });
      });
    },
    serveStream(method, start) {
      handlers.set(method.name, async (request, conversation) => {
        const items = await start(checked(method, request), conversation.signal);
        // Whatever becomes of this, the loop is entered, and so the items are let go of.
        await conversation.send({}).catch(() => undefined);
        for await (const value of items) await conversation.send({ value });
        await conversation.send({ last: true });
      });
    },
    tell({ name }, body) {
      const packed = packNotice(body);
      if (packed.length <= mostNoticeBytes) post({ kind: 'notice', name }, packed);
      else log.error({ notice: name, bytes: packed.length }, 'a notice is too large for the link');
    },
    close() {
      post({ kind: 'bye' });
      closer.abort();
      clearInterval(beating);
      stopListening();
      for (const conversation of open.values()) conversation.end();
    },
  };
}

function checked<Request>(method: LinkMethod<Request, unknown>, request: unknown): Request {
  const parsed = method.request.safeParse(request);
  if (parsed.success) return parsed.data;
  throw new ManagementError(
    'BAD_REQUEST',
    `the site cannot read this "${method.name}": ${z.prettifyError(parsed.error)}`,
  );
}
