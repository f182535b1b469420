import type { DriverClient } from '../../core/wire/gen/tagbridge/v1/driver.ts';
import type { Bucket, BucketWatch, Bus, Entry } from '../../platform/bus/types.ts';
import type { ClientUnaryCall } from '../../platform/grpc/index.ts';
import { type Claim, epochOf } from '../frames/claim.ts';
import { type CallRest, connectMs, NoOwner, type Pods } from './pods.ts';
import { claimsBucket } from './stores.ts';

export { NoOwner };

export type Invoke<Response> = (client: DriverClient, rest: CallRest<Response>, epoch: bigint) => ClientUnaryCall;

/** How long the answer of a pod that has handed its device on may still be under way. */
const graceMs = 250;

/** Finds the pod that owns a device, and calls it. Only a call that was refused unread is sent again. */
export class Owners {
  readonly #bucket: Bucket<Claim>;
  readonly #watch: BucketWatch<Claim>;
  readonly #pods: Pods;
  readonly #pending = new Map<string, Set<{ epoch: bigint; call: ClientUnaryCall }>>();

  constructor(bus: Bus, pods: Pods) {
    this.#pods = pods;
    this.#bucket = bus.bucket<Claim>(claimsBucket);
    this.#watch = this.#bucket.watch((key, entry) => this.#cancelOutdated(key, entry));
  }

  /** By device. While NATS is away, they stay as they were last seen. */
  get claims(): ReadonlyMap<string, Entry<Claim>> {
    return this.#watch.entries;
  }

  /** Rejects with NoOwner if nothing was done. After any other error, the owner may have acted. */
  async call<Response>(device: string, timeoutMs: number, invoke: Invoke<Response>): Promise<Response> {
    const known = this.claims.get(device);
    let failure = new NoOwner('no driver pod has claimed the device');
    try {
      if (known !== undefined) return await this.#send(known, timeoutMs, invoke);
    } catch (error) {
      if (!(error instanceof NoOwner)) throw error;
      failure = error;
    }
    const latest = await this.#lookUp(device).catch((cause: unknown) => {
      throw known === undefined ? new NoOwner("NATS cannot tell the device's owner", { cause }) : failure;
    });
    if (latest === undefined || latest.revision === known?.revision) throw failure;
    return this.#send(latest, timeoutMs, invoke);
  }

  close(): void {
    this.#watch.close();
  }

  /** Gives up early: a write must not wait out an election in NATS, to be sent when its sender no longer expects it. */
  #lookUp(device: string): Promise<Entry<Claim> | undefined> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => setImmediate(reject, new Error('NATS did not answer')), connectMs);
      this.#bucket
        .get(device)
        .then(resolve, reject)
        .finally(() => clearTimeout(timer));
    });
  }

  async #send<Response>(claim: Entry<Claim>, timeoutMs: number, invoke: Invoke<Response>): Promise<Response> {
    const epoch = epochOf(claim);
    const calls = this.#pending.get(claim.key) ?? new Set();
    this.#pending.set(claim.key, calls);
    let entry: { epoch: bigint; call: ClientUnaryCall } | undefined;
    try {
      return await this.#pods.call<Response>(claim.value, timeoutMs, (client, rest) => {
        entry = { epoch, call: invoke(client, rest, epoch) };
        calls.add(entry);
        return entry.call;
      });
    } finally {
      if (entry) calls.delete(entry);
    }
  }

  /** A frozen pod never answers, and what waits behind the call could go to the new owner. */
  #cancelOutdated(device: string, claim: Entry<Claim> | undefined): void {
    for (const { epoch, call } of this.#pending.get(device) ?? []) {
      if (claim !== undefined && epochOf(claim) > epoch) setTimeout(() => call.cancel(), graceMs).unref();
    }
  }
}
