import { randomBytes } from 'node:crypto';
import type { Logger } from 'pino';
import { leaseMs } from '../../../platform/bus/layout.ts';
import { Lease } from '../../../platform/bus/lease.ts';
import type { BucketWatch, Bus } from '../../../platform/bus/types.ts';
import { membersBucket } from '../stores.ts';
import type { Peer } from './ask-peer.ts';

interface Member {
  readonly instance: string;
  readonly group: string;
  /** Absent in the first release. */
  readonly grpc?: string;
}

export interface MembershipEvents {
  /** A lease was won, or the group's members are others. */
  changed(): void;
  /** Another pod of the group has stored its lease. */
  renewed(peer: Peer): void;
}

/** A lease's key is the name of its process and a count of that process's leases. */
export function processOf(member: string): string {
  return member.replace(/\d+$/, '');
}

/** A driver pod's lease, and the other live pods of its group. */
export class Membership {
  readonly process: string;
  readonly #self: Member;
  readonly #bus: Bus;
  readonly #events: MembershipEvents;
  #watch: BucketWatch<Member> | undefined;
  #stopListening: (() => void) | undefined;
  /** Once a lease has lapsed, the pod takes another under a new key. */
  #term: { readonly key: string; readonly lease: Lease } | undefined;
  #hasLeft = false;
  #known = '';
  #connectedAt = 0;

  constructor(bus: Bus, self: Member, events: MembershipEvents) {
    this.#bus = bus;
    this.#self = self;
    this.#events = events;
    this.process = `${self.instance}-${randomBytes(6).toString('hex')}-`;
  }

  /** The key of the lease while it is certain to be this pod's. */
  get key(): string | undefined {
    return this.#term?.lease.valid ? this.#term.key : undefined;
  }

  /** The other processes of the group that hold a lease, each with its instance's name. */
  get others(): Map<string, string> {
    const ofGroup = [...(this.#watch?.entries.values() ?? [])].filter(({ value }) => value.group === this.#self.group);
    const others = new Map(ofGroup.map(({ key, value }) => [processOf(key), value.instance]));
    others.delete(this.process);
    return others;
  }

  /** Safe to repeat. `grpc` is where this pod listens. */
  join(grpc: string, log: Logger): void {
    if (this.#watch !== undefined) return;
    this.#watch = this.#bus.bucket<Member>(membersBucket).watch((key, entry) => {
      const process = processOf(key);
      const { group, instance = '', grpc = '' } = entry?.value ?? {};
      if (group === this.#self.group && process !== this.process) this.#events.renewed({ process, instance, grpc });
      this.#announce();
    });
    this.#stopListening = this.#bus.onConnectionChange(() => {
      this.#connectedAt = performance.now();
    });
    // Joining before the others are known would claim their devices, only to hand them back.
    void this.#watch.loaded.then(() => this.#keepLeases({ ...this.#self, grpc }, log));
  }

  /**
   * Whether a member has certainly stopped writing. A missing record is not enough: a restart of NATS may lose records,
   * or their latest renewals, while the holders still count on them. So this pod must have been renewing its own for
   * a whole lease on one connection, which outlasts whatever was granted before, and must do so once more after the
   * look.
   */
  async hasLapsed(member: string): Promise<boolean> {
    const lease = this.#term?.lease;
    const connectedAt = this.#connectedAt;
    if (!lease?.valid || lease.since === undefined) return false;
    if (processOf(member) === this.process) return true;
    if (performance.now() - Math.max(lease.since, connectedAt) < leaseMs) return false;
    // NATS drops a record by its wall clock, which may step ahead. The watch counts on the monotonic one.
    if (this.#watch?.entries.has(member)) return false;
    if ((await this.#bus.bucket(membersBucket).get(member)) !== undefined) return false;
    return (await lease.renew()) && connectedAt === this.#connectedAt;
  }

  /** Gives the lease up. Every device must have been let go. */
  async leave(): Promise<void> {
    this.#hasLeft = true;
    this.#stopListening?.();
    this.#watch?.close();
    this.#term?.lease.end('the pod is stopping');
    await this.#term?.lease.release();
  }

  #announce(): void {
    const now = `${this.key} ${[...this.others.keys()].sort().join()}`;
    if (now === this.#known || this.#hasLeft) return;
    this.#known = now;
    this.#events.changed();
  }

  async #keepLeases(holder: Member, log: Logger): Promise<void> {
    for (let terms = 1; !this.#hasLeft; terms++) {
      const key = this.process + terms;
      const changed = (): void => void (lease.valid && this.#announce());
      const lease: Lease = new Lease({ bus: this.#bus, log, spec: membersBucket, key, holder, changed });
      this.#term = { key, lease };
      await lease.keep();
      if (!this.#hasLeft) log.warn('this pod could not renew its lease in time');
    }
  }
}
