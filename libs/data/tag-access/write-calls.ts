import { messageOf } from '../../core/values/status.ts';
import type { WriteItem, WriteOutcome, WriteResponse } from '../../core/wire/gen/tagbridge/v1/driver.ts';
import { NoOwner, type Owners } from './owners.ts';

/** An owner's clock less this process's, at the least, and until when that is relied on. */
interface Offset {
  readonly epoch: bigint;
  readonly ms: number;
  readonly until: number;
}

/** Clocks drift apart by a few milliseconds in this time. */
const offsetLifeMs = 60_000;
/** For the owner's clock, for that of a new owner, and for the write. */
const mostCalls = 3;

/**
 * Takes writes to their owner. gRPC counts a deadline from when the call arrives, so a call that the network held up
 * would be carried out long after its `BadTimeout`. Each call therefore names its deadline on the owner's own clock.
 */
export class WriteCalls {
  readonly #owners: Owners;
  readonly #caller: string;
  readonly #offsets = new Map<string, Offset>();
  #sequence = 0n;

  constructor(owners: Owners, caller: string) {
    this.#owners = owners;
    this.#caller = caller;
  }

  /** The items go out once at most. Rejects with NoOwner if no owner got them. */
  async send(device: string, items: WriteItem[], limitMs: number): Promise<readonly WriteOutcome[]> {
    const caller = this.#caller;
    for (let calls = 0; calls < mostCalls; calls++) {
      const last = { epoch: 0n, carried: false };
      const response = await this.#owners
        .call<WriteResponse>(device, limitMs, (client, rest, epoch) => {
          const now = performance.now();
          const offset = this.#offsets.get(device);
          const known = offset?.epoch === epoch && now < offset.until;
          Object.assign(last, { epoch, carried: known });
          const load = known ? { items, notAfterMs: now + offset.ms + limitMs } : { items: [], notAfterMs: 0 };
          return client.write({ device, epoch, caller, sequence: ++this.#sequence, ...load }, ...rest);
        })
        .catch((cause: unknown) => {
          throw last.carried ? cause : new NoOwner(messageOf(cause), { cause });
        });
      const now = performance.now();
      this.#offsets.set(device, { epoch: last.epoch, ms: response.clockMs - now, until: now + offsetLifeMs });
      if (last.carried) return response.outcomes;
    }
    throw new NoOwner('the device keeps changing its owner');
  }
}
