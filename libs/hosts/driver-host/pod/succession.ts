import { setTimeout as sleep } from 'node:timers/promises';
import type { DeviceEpoch } from '../../../core/wire/gen/tagbridge/v1/driver.ts';
import type { Pods } from '../../../data/tag-access/pods.ts';
import { endsWithin } from '../../../platform/runtime/shutdown.ts';
import { askPeer, type Peer } from './ask-peer.ts';
import type { Peers } from './peers.ts';

/** For a pod that has been silent: a frozen one never answers, and its devices have waited a whole lease already. */
const briefMs = 200;
const retryMs = 1000;
/** A pod whose machine is lost never answers. One that is back after this learns it from NATS. */
const patienceMs = 600_000;

interface Unanswered {
  /** The devices that the process is to be told of, and their new epochs. */
  readonly taken: Map<string, bigint>;
  /** Those that have yet to answer this pod, perhaps because that process has their only connection. */
  readonly blocked: Set<string>;
}

/** Tells a device's former owner to close its connection, which a pod that has lost NATS cannot learn otherwise. */
export class Succession {
  readonly #pods: Pods;
  readonly #peers: Peers;
  /** By process. */
  readonly #unanswered = new Map<string, Unanswered>();

  constructor(pods: Pods, peers: Peers) {
    this.#peers = peers;
    this.#pods = pods;
  }

  /** Resolves when the former owner has let go, or has had its chance. */
  async tell(former: Peer, taken: DeviceEpoch): Promise<void> {
    if (this.#unanswered.has(former.process)) return this.#tellLater(former, taken);
    const told = askPeer(this.#pods, former, { taken: [taken] }).then(({ is }) => is !== 'silent');
    const isPrompt = this.#peers.isAnswering(former.process) || (await endsWithin(told, briefMs));
    if (!isPrompt || !(await told)) this.#tellLater(former, taken);
  }

  /** Whether that pod may be keeping this one from the device. */
  mayHold(former: Peer, device: string): boolean {
    return this.#unanswered.get(former.process)?.blocked.has(device) ?? false;
  }

  /** The device answers its new owner, or has moved on. The former is still told, or it would poll on beside them. */
  forget(device: string): void {
    for (const { blocked } of this.#unanswered.values()) blocked.delete(device);
  }

  close(): void {
    for (const { taken } of this.#unanswered.values()) taken.clear();
  }

  #tellLater(former: Peer, { device, epoch }: DeviceEpoch): void {
    const known = this.#unanswered.get(former.process);
    const unanswered = known ?? { taken: new Map(), blocked: new Set() };
    unanswered.taken.set(device, epoch);
    unanswered.blocked.add(device);
    this.#unanswered.set(former.process, unanswered);
    if (known === undefined) void this.#insist(former, unanswered);
  }

  async #insist(former: Peer, { taken, blocked }: Unanswered): Promise<void> {
    const until = performance.now() + patienceMs;
    while (taken.size > 0 && (blocked.size > 0 || performance.now() < until)) {
      const told = [...taken].map(([device, epoch]) => ({ device, epoch }));
      const { is } = await askPeer(this.#pods, former, { taken: told });
      if (is === 'silent') await sleep(retryMs, undefined, { ref: false });
      else for (const { device } of told) for (const list of [taken, blocked]) list.delete(device);
    }
    this.#unanswered.delete(former.process);
  }
}
