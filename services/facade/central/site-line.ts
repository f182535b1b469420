import { silenceMs } from '../../../libs/data/frames/frame-codec.ts';
import { ping } from '../../../libs/data/link/tags.ts';
import type { Arrived, CallOptions, LinkMethod, SiteCalls } from '../../../libs/data/link/types.ts';
import { ManagementError } from '../../../libs/data/management/error.ts';

/** Two of a site's beats, and a little. The link takes 30 s to call it offline, and no client would wait so long. */
const silentMs = 4500;
/** A call that takes longer waits for a device, or for a link that carries nothing towards the site. */
const suspectMs = 1000;
/** A site takes only so many calls at once, and its centre's commands need some. */
const mostQuestions = 64;

/** The calls to one site, and whether it answers them. */
export class SiteLine {
  readonly site: string;
  readonly #calls: SiteCalls;
  readonly #waiting: (() => void)[] = [];
  /** The prompt calls that are under way. */
  readonly #prompt = new Set<{ readonly since: number; readonly ended: AbortController }>();
  #questions = 0;
  /** Its beats come, but nothing reaches it in time. */
  #isDeaf = false;
  #isProbing = false;

  constructor(calls: SiteCalls, site: string) {
    this.#calls = calls;
    this.site = site;
  }

  get answers(): boolean {
    return this.#isHeard && !this.#isDeaf;
  }

  /** Call it every second. */
  review(): void {
    const [oldest] = this.#prompt;
    const isSuspect = this.#isDeaf || (oldest !== undefined && performance.now() - oldest.since > suspectMs);
    if (isSuspect && this.#isHeard && !this.#isProbing) void this.#probe();
    if (!this.answers) this.#giveUp();
  }

  /** For what a client waits for. It is not sent to a site that does not answer, and ends when the site stops to. */
  async callPromptly<Request, Reply>(
    method: LinkMethod<Request, Reply>,
    request: Request,
    options: CallOptions,
  ): Promise<Reply> {
    this.requireAnswers();
    const call = { since: performance.now(), ended: new AbortController() };
    this.#prompt.add(call);
    try {
      return await this.call(method, request, { ...options, signal: call.ended.signal });
    } finally {
      this.#prompt.delete(call);
    }
  }

  /** As patient as the link is. */
  call<Request, Reply>(method: LinkMethod<Request, Reply>, request: Request, options?: CallOptions): Promise<Reply> {
    return this.#calls.call(this.site, method, request, options);
  }

  /** Runs a call that changes nothing, and so may wait for its turn. */
  async inTurn<Result>(ask: () => Promise<Result>): Promise<Result> {
    if (this.#questions < mostQuestions) this.#questions++;
    else await new Promise<void>((go) => this.#waiting.push(go));
    try {
      return await ask();
    } finally {
      const next = this.#waiting.shift();
      if (next === undefined) this.#questions--;
      else next();
    }
  }

  async open<Request, Item>(
    method: LinkMethod<Request, Item>,
    request: Request,
    signal: AbortSignal,
  ): Promise<AsyncIterable<Arrived<Item>>> {
    this.requireAnswers();
    return this.#calls.open(this.site, method, request, { signal });
  }

  get #isHeard(): boolean {
    const { connected, heardAt = 0 } = this.#calls.presence(this.site);
    return connected && performance.now() - heardAt < silentMs;
  }

  async #probe(): Promise<void> {
    this.#isProbing = true;
    this.#isDeaf = await this.call(ping, {}, { timeoutMs: silenceMs }).then(
      () => false,
      () => this.#isHeard,
    );
    this.#isProbing = false;
    if (this.#isDeaf) this.#giveUp();
  }

  #giveUp(): void {
    for (const { ended } of this.#prompt)
      ended.abort(new ManagementError('TIMEOUT', `the site ${this.site} does not answer`));
  }

  requireAnswers(): void {
    if (!this.answers) throw new ManagementError('SITE_OFFLINE', `the site ${this.site} is offline`);
  }
}
