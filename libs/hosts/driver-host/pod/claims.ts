import { type Claim, epochOf } from '../../../data/frames/claim.ts';
import type { Pod, Pods } from '../../../data/tag-access/pods.ts';
import { claimsBucket } from '../../../data/tag-access/stores.ts';
import type { Bucket, Bus } from '../../../platform/bus/types.ts';
import { askPeer, type Peer } from './ask-peer.ts';
import { type Membership, processOf } from './membership.ts';
import type { Peers } from './peers.ts';

export interface Stored {
  readonly value: Claim;
  readonly revision: number;
}

/** What a pod asks for. */
export interface Bid {
  readonly device: string;
  /** The pod's lease. */
  readonly member: string;
  readonly sole: boolean;
  /** False for a line that two pods must never poll at once. */
  readonly mayBorrow: boolean;
  /** Set if the pod has the device already. */
  readonly hold: { readonly epoch: bigint; readonly isInDoubt: boolean } | undefined;
}

/** What a pod may store in place of `held`, if anything. `former` may still be polling. */
export interface Offer {
  readonly held: Stored | undefined;
  readonly claim?: Claim | undefined;
  readonly former?: Peer | undefined;
}

/** Remembers, for one round of claims, what was found out about former owners. */
export type Findings = Map<string, Promise<boolean>>;

const doubtMs = 15_000;

/** The lease of whoever polls under a claim; empty if nobody does. */
function pollerOf({ member, borrower }: Claim): string {
  return borrower ?? member;
}

/** The rules by which a pod takes a device from another, and its writes to the claims in NATS. */
export class Claims {
  readonly bucket: Bucket<Claim>;
  readonly #membership: Membership;
  readonly #peers: Peers;
  readonly #pods: Pods;
  readonly #self: () => Pod;
  /** The claims whose last write got no answer, and until when it may still land. */
  readonly doubtful = new Map<string, number>();

  constructor(bus: Bus, membership: Membership, peers: Peers, pods: Pods, self: () => Pod) {
    this.bucket = bus.bucket<Claim>(claimsBucket);
    this.#membership = membership;
    this.#peers = peers;
    this.#pods = pods;
    this.#self = self;
  }

  isMine(claim: Claim): boolean {
    return processOf(pollerOf(claim)) === this.#membership.process;
  }

  /** A pod may poll once the last owner is gone, and write once that owner's lease has passed. */
  async offer({ device, member, sole, mayBorrow, hold }: Bid, findings: Findings): Promise<Offer> {
    const held = await this.bucket.get(device);
    const self = this.#self();
    if (held === undefined) return { held, claim: { ...self, member, ...(sole && { sole }) } };
    const { value } = held;
    const ask = (question: string, find: () => Promise<boolean>): Promise<boolean> =>
      findings.get(question) ?? (findings.set(question, find()).get(question) as Promise<boolean>);
    const hasLapsed = (key: string): Promise<boolean> => ask(key, () => this.#membership.hasLapsed(key));
    const poller = { process: processOf(pollerOf(value)), instance: value.instance, grpc: value.grpc };
    const isGone = (): Promise<boolean> => ask(poller.process, () => this.#isGone(poller));
    const isMine = this.isMine(value);
    const kept = { ...self, ...(isMine && epochOf(held) === hold?.epoch && { since: Number(hold.epoch) }) };
    const full = { ...kept, member, ...(sole && { sole }) };

    // A supervisor starts a pod under a name only once the last of that name has ended.
    if (value.sole)
      return isMine || value.instance === self.instance || (await isGone()) ? { held, claim: full } : { held };
    const isFree = isMine || poller.process === '';
    const mayTake = isFree || (await hasLapsed(pollerOf(value)));
    if (!mayTake && !(mayBorrow && (await isGone()))) return { held };
    const former = isFree || !mayTake || this.#peers.isGone(poller.process) ? undefined : poller;
    if (await hasLapsed(value.member)) return { held, claim: full, former };
    const isBorrowed = value.borrower === member && hold?.isInDoubt === false;
    if (!mayBorrow || isBorrowed) return { held };
    return { held, claim: { ...kept, member: value.member, borrower: member }, former };
  }

  /** Undefined if another pod got in first. */
  async store(device: string, value: Claim, held: Stored | undefined): Promise<Stored | undefined> {
    const revision = await this.bucket.swap(device, value, held?.revision ?? 0).catch((error: unknown) => {
      this.doubtful.set(device, performance.now() + doubtMs);
      throw error;
    });
    return revision === undefined ? undefined : { value, revision };
  }

  /** Never rejects. A write that was under way may have moved the claim on, which `settle` then finds. */
  async giveUp(device: string, { value, revision }: Stored): Promise<void> {
    // The next owner must go on waiting for the lease that this pod was waiting for.
    const write =
      value.borrower === undefined
        ? this.bucket.delete(device, revision)
        : this.bucket.swap(device, { ...value, since: undefined, borrower: '' }, revision);
    if (!(await write.catch(() => false))) this.doubtful.set(device, performance.now() + doubtMs);
  }

  /** A claim left in the name of a live pod would keep its device unpolled for good. */
  async settle(device: string, isUnwanted: () => boolean): Promise<void> {
    const held = await this.bucket.get(device);
    if (held !== undefined && this.isMine(held.value) && isUnwanted()) await this.giveUp(device, held);
    else if (performance.now() > (this.doubtful.get(device) ?? 0)) this.doubtful.delete(device);
  }

  async #isGone(peer: Peer): Promise<boolean> {
    return this.#peers.isGone(peer.process) ?? (await askPeer(this.#pods, peer)).is === 'gone';
  }
}
