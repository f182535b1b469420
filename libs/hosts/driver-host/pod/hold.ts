import { type Claim, epochOf } from '../../../data/frames/claim.ts';
import type { Stored } from './claims.ts';
import type { Footing } from './footing.ts';
import type { Membership } from './membership.ts';

export const noLease = 'its driver pod has no lease from NATS, so another pod may have the device';
export const leaseNotPassed = "writes wait until the last owner's lease has passed";

/** What a pod's claim on one device lets it do at this moment. */
export class Hold {
  readonly epoch: bigint;
  /** Set until the claim has been stored anew. */
  isInDoubt = false;
  #stored: Stored;
  #isSole: boolean;
  readonly #membership: Pick<Membership, 'key'>;
  readonly #footing: Footing;

  constructor(stored: Stored, membership: Pick<Membership, 'key'>, footing: Footing) {
    this.epoch = epochOf(stored);
    this.#stored = stored;
    this.#isSole = stored.value.sole ?? false;
    this.#membership = membership;
    this.#footing = footing;
  }

  get stored(): Stored {
    return this.#stored;
  }

  /** Whether no other pod can have taken the device, unless it took this one for dead. */
  get isCertain(): boolean {
    const { member, borrower = member } = this.#stored.value;
    return this.#isSole || borrower === this.#membership.key;
  }

  writeBar(): string | undefined {
    if (!this.isCertain) return noLease;
    if (!this.#footing.awake) return 'its driver pod was stalled';
    return this.#stored.value.borrower === undefined ? undefined : leaseNotPassed;
  }

  mayPoll(hasOneMaster: boolean): boolean {
    if (hasOneMaster) return this.writeBar() === undefined;
    return this.#footing.awake && (this.#footing.mayPollOn || this.isCertain);
  }

  mayResume(hasOneMaster: boolean): boolean {
    return this.mayPoll(hasOneMaster) && (this.isCertain || this.#footing.mayResume);
  }

  /** Whether the stored claim is all that this pod wants. */
  isSettled(sole: boolean): boolean {
    return !this.isInDoubt && this.#isSole === sole && this.isCertain && this.#stored.value.borrower === undefined;
  }

  /** To call before `next` is written, or to have the claim stored anew. */
  doubt(next: Claim = this.#stored.value): void {
    this.isInDoubt = true;
    if (!next.sole) this.#isSole = false;
  }

  confirm(stored: Stored): void {
    this.#stored = stored;
    this.isInDoubt = false;
    this.#isSole = stored.value.sole ?? false;
  }
}
