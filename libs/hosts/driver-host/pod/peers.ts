import { setTimeout as sleep } from 'node:timers/promises';
import type { DeviceEpoch } from '../../../core/wire/gen/tagbridge/v1/driver.ts';
import type { Pods } from '../../../data/tag-access/pods.ts';
import { leaseMs } from '../../../platform/bus/layout.ts';
import { askPeer, type Peer } from './ask-peer.ts';

export interface PeersHost {
  /** Whether NATS holds a lease of that process; undefined while this pod has none, and so cannot tell. */
  isMember(process: string): boolean | undefined;
  /** Whether this pod needs the peers' word on who owns what. */
  isUnsure(): boolean;
  /** A peer was found gone or turned out not to be, or has won or lost its share of the devices. */
  changed(): void;
  answered(owned: readonly DeviceEpoch[]): void;
}

interface Watched extends Peer {
  answeredAt: number;
  /** When the last question about its devices that it has answered was put. */
  listedAt: number;
  goneAt: number | undefined;
  /** When it last had a lease, or this pod could not tell. */
  leasedAt: number;
  /** By its last answer, it has a lease or may be about to get its next. */
  keepsShare: boolean;
  /** It renewed its lease while its port looked closed, as behind a firewall that rejects. */
  misleads: boolean;
}

const holdMs = 1000;
const silentMs = 2500;
/** A renewal may be on its way when its sender dies. */
const lateRenewalMs = 500;
/**
 * How long a pod that answers keeps its devices after its lease has passed. It takes longer than a lease to notice that
 * a NATS server has gone silent, and the first dial may be in vain too.
 */
const rejoinMs = 6000;

/** Keeps a call open to each other pod of the group, and so learns without NATS that one has died, or has a device. */
export class Peers {
  readonly #pods: Pods;
  readonly #host: PeersHost;
  readonly #watched = new Map<string, Watched>();

  constructor(pods: Pods, host: PeersHost) {
    this.#pods = pods;
    this.#host = host;
  }

  /** To call at each renewal of a peer's lease. */
  renewed(peer: Peer): void {
    const now = performance.now();
    const known = this.#watched.get(peer.process);
    if (known === undefined) {
      const times = { answeredAt: now, listedAt: 0, leasedAt: now, goneAt: undefined };
      const watched = { ...peer, ...times, keepsShare: false, misleads: false };
      this.#watched.set(peer.process, watched);
      void this.#follow(watched);
    } else if (now - (known.goneAt ?? now) > lateRenewalMs) {
      Object.assign(known, { goneAt: undefined, misleads: true });
      this.#host.changed();
    }
  }

  /** Undefined for a process that is not being watched. */
  isGone(process: string): boolean | undefined {
    const known = this.#watched.get(process);
    return known && known.goneAt !== undefined;
  }

  /** The pods that keep their devices on their own word. After an election, NATS's news can be many seconds late. */
  get sharers(): Peer[] {
    return this.#alive().filter(({ keepsShare }) => keepsShare);
  }

  isAnswering(process: string): boolean {
    return performance.now() - (this.#watched.get(process)?.answeredAt ?? Number.NEGATIVE_INFINITY) <= silentMs;
  }

  get any(): boolean {
    return this.#watched.size > 0;
  }

  /** Whether a pod that may be alive does not answer. */
  get anySilent(): boolean {
    return this.#alive().some(({ process }) => !this.isAnswering(process));
  }

  /** Whether each pod that may be alive has said which devices it has, since then. */
  haveListed(since: number): boolean {
    return this.#alive().every(({ listedAt }) => listedAt >= since);
  }

  close(): void {
    this.#watched.clear();
  }

  #alive(): Watched[] {
    return [...this.#watched.values()].filter(({ goneAt }) => goneAt === undefined);
  }

  async #follow(peer: Watched): Promise<void> {
    let memberAt = performance.now();
    for (let failures = 0; this.#watched.get(peer.process) === peer; ) {
      const listsOwned = this.#host.isUnsure();
      const isThere = await this.#ask(peer, listsOwned);
      failures = isThere ? 0 : failures + 1;
      if (peer.keepsShare || this.#host.isMember(peer.process) !== false) memberAt = performance.now();
      else if (performance.now() - memberAt > leaseMs) this.#watched.delete(peer.process);
      // The port of a dying process may outlast its connections by a moment.
      await sleep(failures > 3 || listsOwned ? 250 : 20, undefined, { ref: false });
    }
  }

  async #ask(peer: Watched, listsOwned: boolean): Promise<boolean> {
    const askedAt = performance.now();
    // A pod of the first release does not say where it listens.
    if (peer.grpc === '') return false;
    const answer = await askPeer(this.#pods, peer, { listsOwned, holdMs: listsOwned ? 0 : holdMs });
    if (this.#watched.get(peer.process) !== peer) return false;
    const [wasGone, keptShare] = [peer.goneAt !== undefined, peer.keepsShare];
    const { leased = false, mayRejoin = false } = answer.is === 'there' ? answer : {};
    if (leased || this.#host.isMember(peer.process) !== false) peer.leasedAt = performance.now();
    peer.keepsShare = leased || (keptShare && mayRejoin && performance.now() - peer.leasedAt < rejoinMs);
    if (answer.is === 'there') {
      Object.assign(peer, { answeredAt: performance.now(), goneAt: undefined, misleads: false });
      this.#host.answered(answer.owned);
      if (listsOwned) peer.listedAt = askedAt;
    } else if (answer.is === 'gone' && !peer.misleads) peer.goneAt ??= performance.now();
    if (wasGone !== (peer.goneAt !== undefined) || keptShare !== peer.keepsShare) this.#host.changed();
    return answer.is === 'there';
  }
}
