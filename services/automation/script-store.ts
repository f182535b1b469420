import { Gate } from '../../libs/data/automation/gate.ts';
import { type Run, type StoreRecord, storeKey } from '../../libs/data/automation/run.ts';
import { automationBucket } from '../../libs/data/automation/stores.ts';
import type { Lease } from '../../libs/platform/bus/lease.ts';
import type { Bucket, Bus } from '../../libs/platform/bus/types.ts';

const longestStore = 64 * 2 ** 10;

/** What scripts keep from one run to the next: a record for each, on disk. */
export class ScriptStore {
  readonly #bucket: Bucket<StoreRecord>;
  readonly #lease: Lease;
  readonly #gates = new Map<string, Gate>();

  constructor(bus: Bus, lease: Lease) {
    this.#bucket = bus.bucket(automationBucket);
    this.#lease = lease;
  }

  get(run: Run, key: string): Promise<unknown> {
    return this.#use(run, async (entries) => entries.get(key));
  }

  /** Null takes the key away. */
  set(run: Run, key: string, value: unknown): Promise<void> {
    return this.#use(run, async (entries, revision) => {
      if (value === null) entries.delete(key);
      else entries.set(key, value);
      const record = { entries: [...entries] };
      if (Buffer.byteLength(JSON.stringify(record)) > longestStore) {
        throw new Error(`a script's store holds ${longestStore / 2 ** 10} KiB at most`);
      }
      await this.#lease.held();
      const stored = await this.#bucket.swap(storeKey(run.script.name), record, revision);
      if (stored === undefined) throw new Error('another replica has changed the store');
    });
  }

  #use<T>({ script, signal }: Run, work: (entries: Map<string, unknown>, revision: number) => Promise<T>): Promise<T> {
    const gate = this.#gates.get(script.name) ?? new Gate(1);
    this.#gates.set(script.name, gate);
    return gate.pass(signal, async () => {
      const entry = await this.#bucket.get(storeKey(script.name));
      return work(new Map(entry?.value.entries), entry?.revision ?? 0);
    });
  }
}
