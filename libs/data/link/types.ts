// What a centre and a site say to each other. They may be a release apart, so a schema here takes keys that it does
// not know, and a key that is added is optional.
import type { z } from 'zod';

/** One site's connection, as either end has it. Messages keep their order. While it is down they are dropped. */
export interface Wire {
  /** No message is over 128 KiB. */
  send(message: Uint8Array): void;
  /** Returns the function that ends the listening. */
  listen(receive: (message: Uint8Array) => void): () => void;
}

/** Something that the centre asks of a site. Requests, replies and items are plain JSON, of any size. */
export interface LinkMethod<Request, Reply> {
  readonly name: string;
  readonly request: z.ZodType<Request>;
  /** For `open`, each item. */
  readonly reply: z.ZodType<Reply>;
}

/**
 * Something that a site tells every process of the centre, unasked. It may be lost, and is dropped past 64 KiB packed
 * or 25 a second.
 */
export interface LinkNotice<Body> {
  readonly name: string;
  readonly body: z.ZodType<Body>;
}

export interface CallOptions {
  /** For the whole answer; for `open`, until the site has accepted. Default 30 s. 30 s of silence ends any call. */
  readonly timeoutMs?: number | undefined;
  /** The site does not begin a call that was this long on its way. Default: `timeoutMs`, and 30 s at most. */
  readonly beginWithinMs?: number | undefined;
  /** Ends the wait, and tells the site. A stream ends quietly. */
  readonly signal?: AbortSignal | undefined;
}

export interface Arrived<Item> {
  readonly item: Item;
  /** When the site sent it, by this process's `performance.now()`. A slow link makes that long ago. */
  readonly sentAt: number;
}

export interface Presence {
  /** False once its connection has closed, or after 30 s of silence. */
  readonly connected: boolean;
  /** By this process's `performance.now()`. Undefined if it has not heard the site. */
  readonly heardAt: number | undefined;
  /** Another one each time that the site's end of the link has started, or its clock has stood still. */
  readonly session: string | undefined;
}

/**
 * The centre's end, in any of its processes. Nothing is sent twice or kept for later. Calls reject with a
 * ManagementError: the one that the site threw, or one of these. After SITE_OFFLINE, UNSUPPORTED (the site lacks the
 * method) and NOT_RUN (it came too late) nothing was done. After TIMEOUT nobody knows.
 */
export interface SiteCalls {
  call<Request, Reply>(
    site: string,
    method: LinkMethod<Request, Reply>,
    request: Request,
    options?: CallOptions,
  ): Promise<Reply>;
  /** Items come in order and none is lost, or the stream throws. The site is asked for them as fast as they are read. */
  open<Request, Item>(
    site: string,
    method: LinkMethod<Request, Item>,
    request: Request,
    options?: CallOptions,
  ): Promise<AsyncIterable<Arrived<Item>>>;
  presence(site: string): Presence;
  /** For a site that was removed: the next of its name must not pass for connected. */
  forget(site: string): void;
  /** When a site connects, goes offline or has a new session. Each `on…` returns the function that ends the listening. */
  onPresence(listener: (site: string, presence: Presence) => void): () => void;
  /** `sentAt` is by `performance.now()`, and is too late by the connection's shortest delay. */
  onNotice<Body>(notice: LinkNotice<Body>, listener: (site: string, body: Body, sentAt: number) => void): () => void;
  close(): void;
}

/** The site's end. `signal` aborts when the caller has gone. A handler refuses by throwing a ManagementError. */
export interface CallServer {
  serve<Request, Reply>(
    method: LinkMethod<Request, Reply>,
    answer: (request: Request, signal: AbortSignal) => Promise<Reply>,
  ): void;
  serveStream<Request, Item>(
    method: LinkMethod<Request, Item>,
    open: (request: Request, signal: AbortSignal) => Promise<AsyncIterable<Item>>,
  ): void;
  tell<Body>(notice: LinkNotice<Body>, body: Body): void;
  /** The names of the methods that it serves. */
  readonly methods: readonly string[];
  /** Aborts at `close`. */
  readonly signal: AbortSignal;
  close(): void;
}
