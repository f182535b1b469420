import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { messageOf } from '../../../core/values/status.ts';
import { leaseMs } from '../../../platform/bus/layout.ts';
import type { Bucket, BucketWatch, Bus } from '../../../platform/bus/types.ts';
import { membersBucket } from '../stores.ts';

interface Member {
  readonly instance: string;
  readonly group: string;
}

/** One unbroken chain of renewals. Once it has lapsed, the pod starts another under a new key. */
interface Term {
  readonly key: string;
  revision: number;
  /** When the first write was confirmed, and how far the latest carries. Monotonic. */
  since?: number;
  validUntil: number;
}

export interface MembershipEvents {
  /** A lease was won, or the group's members are others. */
  changed(): void;
  /** The lease has lapsed: let go of every device now. */
  lost(): void;
}

const renewMs = 500;
/** Counted from the send, so the pod stops at least half a second before NATS drops its record. */
const validMs = leaseMs - 500;
/** A request sent during a NATS election is never answered, and waiting for it would spend the lease. */
const patienceMs = 700;

/** A driver pod's lease, and the other live pods of its group. */
export class Membership {
  readonly #self: Member;
  readonly #bucket: Bucket<Member>;
  readonly #watch: BucketWatch<Member>;
  readonly #events: MembershipEvents;
  readonly #log: Logger;
  readonly #keyPrefix: string;
  readonly #stopper = new AbortController();
  #terms = 0;
  #term: Term;
  #expiry: NodeJS.Timeout | undefined;
  #renewals: Promise<unknown> = Promise.resolve();
  #known = '';
  #connectedAt = 0;

  constructor(bus: Bus, self: Member, log: Logger, events: MembershipEvents) {
    this.#self = self;
    this.#log = log;
    this.#events = events;
    this.#keyPrefix = `${self.instance}-${randomBytes(6).toString('hex')}-`;
    this.#term = this.#newTerm();
    this.#bucket = bus.bucket<Member>(membersBucket);
    this.#watch = this.#bucket.watch(() => this.#announce());
    const stopListening = bus.onConnectionChange(() => {
      this.#connectedAt = performance.now();
    });
    this.#stopper.signal.addEventListener('abort', stopListening);
    void this.#keepRenewing();
  }

  /** The key of the lease while it is certain to be this pod's. */
  get key(): string | undefined {
    return performance.now() < this.#term.validUntil ? this.#term.key : undefined;
  }

  /** The live instances of the group, this one among them. */
  get instances(): string[] {
    const others = [...this.#watch.entries.values()].filter(({ value }) => value.group === this.#self.group);
    return [...new Set([this.#self.instance, ...others.map(({ value }) => value.instance)])].sort();
  }

  /**
   * Whether a member has certainly stopped acting. A missing record is not enough: a restart of NATS may lose records,
   * or their latest renewals, while the holders still count on them. So this pod must have been renewing its own for
   * a whole lease on one connection, which outlasts whatever was granted before, and must do so once more after the
   * look.
   */
  async hasLapsed(member: string): Promise<boolean> {
    const term = this.#term;
    const connectedAt = this.#connectedAt;
    if (this.key === undefined || term.since === undefined) return false;
    if (member.startsWith(this.#keyPrefix)) return true;
    if (performance.now() - Math.max(term.since, connectedAt) < leaseMs) return false;
    if ((await this.#bucket.get(member)) !== undefined) return false;
    return (await this.#renew(term)) && connectedAt === this.#connectedAt;
  }

  /** Gives the lease up. Every device must have been let go. */
  async leave(): Promise<void> {
    const term = this.#term;
    this.#stopper.abort();
    this.#watch.close();
    clearTimeout(this.#expiry);
    term.validUntil = 0;
    await this.#renewals;
    await this.#bucket.delete(term.key).catch(() => undefined);
  }

  #newTerm(): Term {
    return { key: this.#keyPrefix + ++this.#terms, revision: 0, validUntil: 0 };
  }

  #announce(): void {
    const now = `${this.key} ${this.instances.join()}`;
    if (now === this.#known) return;
    this.#known = now;
    this.#events.changed();
  }

  async #keepRenewing(): Promise<void> {
    const { signal } = this.#stopper;
    // Joining before the others are known would claim their devices, only to hand them back.
    await this.#watch.loaded;
    while (!signal.aborted) {
      const renewed = await this.#renew(this.#term);
      await sleep(renewed ? renewMs : 100, undefined, { signal }).catch(() => undefined);
    }
  }

  #renew(term: Term): Promise<boolean> {
    const attempt = (): Promise<boolean> =>
      this.#write(term).catch((error: unknown) => {
        this.#log.debug(`could not renew the lease: ${messageOf(error)}`);
        return false;
      });
    const renewal = this.#renewals.then(() => Promise.race([attempt(), sleep(patienceMs, false, { ref: false })]));
    this.#renewals = renewal;
    return renewal;
  }

  async #write(term: Term): Promise<boolean> {
    if (!this.#isCurrent(term)) return false;
    const sentAt = performance.now();
    const revision = await this.#bucket.swap(term.key, this.#self, term.revision);
    if (revision === undefined) {
      // Either an earlier renewal was stored without an answer, or the record is gone.
      const stored = await this.#bucket.get(term.key);
      if (stored === undefined) this.#lapse(term);
      else term.revision = Math.max(term.revision, stored.revision);
      return false;
    }
    if (!this.#isCurrent(term)) return false;
    term.revision = Math.max(term.revision, revision);
    term.since ??= performance.now();
    term.validUntil = Math.max(term.validUntil, sentAt + validMs);
    clearTimeout(this.#expiry);
    this.#expiry = setTimeout(() => this.#lapse(term), term.validUntil - performance.now());
    this.#announce();
    return true;
  }

  /** A term that has run out is never revived, even if its timer has yet to fire. */
  #isCurrent(term: Term): boolean {
    if (term.since !== undefined && performance.now() >= term.validUntil) this.#lapse(term);
    return term === this.#term && !this.#stopper.signal.aborted;
  }

  #lapse(term: Term): void {
    if (term !== this.#term || this.#stopper.signal.aborted) return;
    clearTimeout(this.#expiry);
    this.#term = this.#newTerm();
    if (term.since === undefined) return;
    this.#log.warn('this pod could not renew its lease in time, and lets go of its devices');
    this.#events.lost();
  }
}
