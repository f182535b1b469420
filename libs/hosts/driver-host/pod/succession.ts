import { setTimeout as sleep } from 'node:timers/promises';
import type { DeviceEpoch } from '../../../core/wire/gen/tagbridge/v1/driver.ts';
import type { Pods } from '../../../data/tag-access/pods.ts';
import { endsWithin } from '../../../platform/runtime/shutdown.ts';
import { askPeer, type Peer } from './ask-peer.ts';
import type { Peers } from './peers.ts';

/** For a pod that has been silent: a frozen one never answers, and its devices have waited a whole lease already. */
const briefMs = 200;
const retryMs = 1000;

/** Tells a device's former owner to close its connection, which a pod that has lost NATS cannot learn otherwise. */
export class Succession {
  readonly #pods: Pods;
  readonly #peers: Peers;
  /** The processes that have yet to answer, and what each is to be told. */
  readonly #unanswered = new Map<string, Map<string, bigint>>();

  constructor(pods: Pods, peers: Peers) {
    this.#peers = peers;
    this.#pods = pods;
  }

  /** Resolves when the former owner has let go, or has had its chance. */
  async tell(former: Peer, taken: DeviceEpoch): Promise<void> {
    const waiting = this.#unanswered.get(former.process);
    if (waiting !== undefined) return void waiting.set(taken.device, taken.epoch);
    const told = askPeer(this.#pods, former, { taken: [taken] }).then(({ is }) => is !== 'silent');
    const isPrompt = this.#peers.isAnswering(former.process) || (await endsWithin(told, briefMs));
    if (isPrompt && (await told)) return;
    const others = this.#unanswered.get(former.process);
    this.#unanswered.set(former.process, (others ?? new Map()).set(taken.device, taken.epoch));
    if (others === undefined) void this.#insist(former);
  }

  /** Whether that pod may still have a connection to the device. */
  mayHold(former: Peer, device: string): boolean {
    return this.#unanswered.get(former.process)?.has(device) ?? false;
  }

  /** The device answers its new owner, or has moved on. */
  forget(device: string): void {
    for (const devices of this.#unanswered.values()) devices.delete(device);
  }

  close(): void {
    for (const devices of this.#unanswered.values()) devices.clear();
  }

  async #insist(former: Peer): Promise<void> {
    const devices = this.#unanswered.get(former.process) ?? new Map<string, bigint>();
    while (devices.size > 0) {
      const taken = [...devices].map(([device, epoch]) => ({ device, epoch }));
      const { is } = await askPeer(this.#pods, former, { taken });
      if (is === 'silent') await sleep(retryMs, undefined, { ref: false });
      else for (const { device } of taken) devices.delete(device);
    }
    this.#unanswered.delete(former.process);
  }
}
