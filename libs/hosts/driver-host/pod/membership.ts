import { randomBytes } from 'node:crypto';
import type { Logger } from 'pino';
import { leaseMs } from '../../../platform/bus/layout.ts';
import { Lease } from '../../../platform/bus/lease.ts';
import type { BucketWatch, Bus } from '../../../platform/bus/types.ts';
import { membersBucket } from '../stores.ts';

interface Member {
  readonly instance: string;
  readonly group: string;
}

export interface MembershipEvents {
  /** A lease was won, or the group's members are others. */
  changed(): void;
  /** The lease has lapsed: let go of every device now. */
  lost(): void;
}

/** A driver pod's lease, and the other live pods of its group. */
export class Membership {
  readonly #self: Member;
  readonly #bus: Bus;
  readonly #watch: BucketWatch<Member>;
  readonly #events: MembershipEvents;
  readonly #keyPrefix: string;
  readonly #stopListening: () => void;
  /** Once a lease has lapsed, the pod takes another under a new key. */
  #term: { readonly key: string; readonly lease: Lease } | undefined;
  #hasLeft = false;
  #known = '';
  #connectedAt = 0;

  constructor(bus: Bus, self: Member, log: Logger, events: MembershipEvents) {
    this.#bus = bus;
    this.#self = self;
    this.#events = events;
    this.#keyPrefix = `${self.instance}-${randomBytes(6).toString('hex')}-`;
    this.#watch = bus.bucket<Member>(membersBucket).watch(() => this.#announce());
    this.#stopListening = bus.onConnectionChange(() => {
      this.#connectedAt = performance.now();
    });
    void this.#keepLeases(log);
  }

  /** The key of the lease while it is certain to be this pod's. */
  get key(): string | undefined {
    return this.#term?.lease.valid ? this.#term.key : undefined;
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
    const lease = this.#term?.lease;
    const connectedAt = this.#connectedAt;
    if (!lease?.valid || lease.since === undefined) return false;
    if (member.startsWith(this.#keyPrefix)) return true;
    if (performance.now() - Math.max(lease.since, connectedAt) < leaseMs) return false;
    if ((await this.#bus.bucket(membersBucket).get(member)) !== undefined) return false;
    return (await lease.renew()) && connectedAt === this.#connectedAt;
  }

  /** Gives the lease up. Every device must have been let go. */
  async leave(): Promise<void> {
    this.#hasLeft = true;
    this.#stopListening();
    this.#watch.close();
    this.#term?.lease.end('the pod is stopping');
    await this.#term?.lease.release();
  }

  #announce(): void {
    const now = `${this.key} ${this.instances.join()}`;
    if (now === this.#known || this.#hasLeft) return;
    this.#known = now;
    this.#events.changed();
  }

  async #keepLeases(log: Logger): Promise<void> {
    // Joining before the others are known would claim their devices, only to hand them back.
    await this.#watch.loaded;
    for (let terms = 1; !this.#hasLeft; terms++) {
      const key = this.#keyPrefix + terms;
      const changed = (): void => void (lease.valid && this.#announce());
      const lease: Lease = new Lease({ bus: this.#bus, log, spec: membersBucket, key, holder: this.#self, changed });
      this.#term = { key, lease };
      lease.signal.addEventListener('abort', () => {
        if (this.#hasLeft) return;
        log.warn('this pod could not renew its lease in time, and lets go of its devices');
        this.#events.lost();
      });
      await lease.keep();
    }
  }
}
