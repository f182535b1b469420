// The link, for as long as this control plane leads under one membership.
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../../../libs/core/values/status.ts';
import type { LinkState } from '../../../../libs/data/management/centre.ts';
import type { ControlPlane } from '../../control-plane.ts';
import { Refusal } from '../../joining/protocol.ts';
import { startAgent } from '../agent.ts';
import { checkIn } from './enrol.ts';
import { Leaf } from './leaf.ts';
import { type Enrolment, isCutOff, type Membership } from './membership.ts';

const probeMs = { linked: 15_000, unlinked: 200 };
/** While it is not linked, the site asks why: soon at first, and then less and less often. */
const askWhyMs = { first: 1000, longest: 15_000 };
const longestCheckMs = 6 * 3_600_000;
/** A connection of this gateway's own that has died may pass for another's until then. */
const duplicateAfterMs = 10_000;

export interface TermHost {
  /** As of now. */
  membership(): Membership;
  storeRenewal(renewed: Pick<Enrolment, 'key' | 'certificate'>): Promise<void>;
  onState(state: LinkState, detail?: string): void;
}

export class Term {
  readonly #plane: ControlPlane;
  readonly #host: TermHost;
  readonly #stopping = new AbortController();
  readonly #probing = new Pause();
  readonly #checking = new Pause();
  readonly #loops: Promise<unknown>;
  #enrolment: Enrolment;
  #running: { readonly leaf: Leaf; readonly stopAgent: () => void } | undefined;
  #linked = false;
  #askInMs = askWhyMs.first;
  #otherHeardSince: number | undefined;

  constructor(plane: ControlPlane, host: TermHost) {
    this.#plane = plane;
    this.#host = host;
    this.#enrolment = host.membership();
    this.#start();
    this.#loops = Promise.all([this.#keepProbing(), this.#keepChecking()]);
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    this.#probing.end();
    this.#checking.end();
    await this.#halt();
    await this.#loops;
  }

  #start(): void {
    if (this.#running !== undefined || this.#stopping.signal.aborted) return;
    const { site, id } = this.#enrolment;
    const leaf = new Leaf(this.#enrolment, this.#plane.context.log, () => this.#probing.end());
    const rights = (): Membership['allow'] => this.#host.membership().allow;
    this.#running = { leaf, stopAgent: startAgent(this.#plane, leaf, { site, membership: id, rights }) };
    this.#host.onState('connecting');
  }

  async #halt(): Promise<void> {
    const running = this.#running;
    this.#running = undefined;
    running?.stopAgent();
    await running?.leaf.stop();
  }

  async #keepProbing(): Promise<void> {
    const { signal } = this.#stopping;
    while (!signal.aborted) {
      const linked = (await this.#running?.leaf.probe()) ?? false;
      if (signal.aborted) return;
      if (linked !== this.#linked) {
        this.#linked = linked;
        this.#otherHeardSince = undefined;
        if (this.#running) this.#host.onState(linked ? 'linked' : 'connecting');
        this.#askInMs = askWhyMs.first;
        if (!linked) this.#checking.end();
      }
      await this.#probing.wait(linked ? probeMs.linked : probeMs.unlinked);
    }
  }

  async #keepChecking(): Promise<void> {
    const { signal } = this.#stopping;
    let dueAt = 0;
    while (!signal.aborted) {
      if (!this.#linked || performance.now() >= dueAt) {
        const checkInMs = await this.#check().catch((error: unknown) => this.#onFailure(error));
        this.#askInMs = Math.min(this.#askInMs * 1.5, askWhyMs.longest);
        dueAt = performance.now() + Math.min(Math.max(checkInMs ?? this.#askInMs, 250), longestCheckMs);
      }
      const untilDueMs = dueAt - performance.now();
      const askInMs = this.#askInMs * (0.75 + Math.random() / 2);
      if (!signal.aborted) await this.#checking.wait(this.#linked ? untilDueMs : Math.min(untilDueMs, askInMs));
    }
  }

  /** Resolves to the time until the certificate is due. */
  async #check(): Promise<number> {
    const { certificate, key, checkInMs, linked } = await checkIn(this.#enrolment, this.#stopping.signal);
    if (certificate !== undefined) {
      await this.#host.storeRenewal({ key, certificate });
      this.#enrolment = { ...this.#enrolment, key, certificate };
      this.#running?.leaf.renew(this.#enrolment);
      this.#plane.context.log.info("renewed this site's certificate");
    }
    // A centre that was restored from a later backup knows the site again.
    this.#start();
    if (this.#linked || this.#stopping.signal.aborted) return checkInMs;
    this.#otherHeardSince = linked ? (this.#otherHeardSince ?? performance.now()) : undefined;
    if (performance.now() - (this.#otherHeardSince ?? Number.POSITIVE_INFINITY) < duplicateAfterMs) {
      this.#host.onState('connecting', this.#running?.leaf.problem);
    } else {
      const why = `another gateway is linked as the site "${this.#enrolment.site}": if this is a copy, run "tagbridge leave"`;
      this.#host.onState('duplicate', why);
    }
    return checkInMs;
  }

  async #onFailure(error: unknown): Promise<undefined> {
    if (this.#stopping.signal.aborted) return;
    this.#otherHeardSince = undefined;
    if (error instanceof Refusal && isCutOff(error.kind)) {
      this.#host.onState(error.kind, error.message);
      await this.#halt();
    } else if (this.#linked) {
      this.#plane.context.log.warn(`could not check this site's certificate with the centre: ${messageOf(error)}`);
    } else if (this.#running) this.#host.onState('unreachable', messageOf(error));
  }
}

/** A wait that can be ended early. An end that comes between two waits counts for the next. */
class Pause {
  #ended = new AbortController();

  async wait(ms: number): Promise<void> {
    await sleep(Math.max(ms, 0), undefined, { signal: this.#ended.signal }).catch(() => {});
    if (this.#ended.signal.aborted) this.#ended = new AbortController();
  }

  end(): void {
    this.#ended.abort();
  }
}
