import type { TagConfig } from '../../../libs/core/model/device.ts';
import { checkValue } from '../../../libs/core/values/check-value.ts';
import { isBad, orStatusError, Status, type StatusCode, StatusError } from '../../../libs/core/values/status.ts';
import {
  badSample,
  type Outcome,
  outcomeOf,
  type Sample,
  sameValue,
  type TagValue,
} from '../../../libs/core/values/value.ts';
import type { TagSubscription, TagWrite } from '../../../libs/data/tag-access/types.ts';
import { zeroOf } from '../../../libs/hosts/driver-kit/simulator-server.ts';
import type { Tags } from '../../../libs/hosts/scada-service/reads.ts';
import type { Principal } from '../../../libs/security/auth/principal.ts';

type Deliver = Parameters<Tags['subscribe']>[2];

interface Held {
  readonly config: TagConfig;
  value: TagValue;
  status: StatusCode;
  timeMs: number;
  present: boolean;
}

const noSuchTag = { status: Status.BadConfigurationError, reason: 'the server has no such tag' };

/** A server's tags, by its own names for them. Any may be written. */
export class MemoryTags implements Tags {
  readonly generation = undefined;
  readonly #held = new Map<string, Held>();
  readonly #subscribers = new Map<string, Set<Deliver>>();
  readonly #onWrite: (name: string, value: TagValue) => void;

  constructor(tags: readonly TagConfig[], onWrite: (name: string, value: TagValue) => void) {
    this.#onWrite = onWrite;
    for (const { address, type, count, length } of tags) {
      if (this.#held.has(address)) continue;
      const config: TagConfig = { name: address, address, type, count, length, access: 'FreeAccess' };
      this.#held.set(address, {
        config,
        value: zeroOf(config),
        status: Status.Good,
        timeMs: Date.now(),
        present: true,
      });
    }
  }

  get(name: string): TagValue {
    return this.#find(name).value;
  }

  update(name: string, change: Partial<Pick<Held, 'value' | 'status' | 'present'>>): void {
    const held = this.#find(name);
    const next = { ...held, ...change };
    next.value = checkValue(next.value, held.config);
    if (sameValue(next.value, held.value) && next.status === held.status && next.present === held.present) return;
    Object.assign(held, next, { timeMs: Date.now() });
    for (const deliver of this.#subscribers.get(name) ?? []) deliver(name, this.#sample(name), held.config);
  }

  async describe(name: string): Promise<TagConfig | undefined> {
    return this.#held.get(name)?.config;
  }

  async read(names: readonly string[]): Promise<Sample[]> {
    return names.map((name) => this.#sample(name));
  }

  async write(_principal: Principal, writes: readonly TagWrite[]): Promise<Outcome[]> {
    return writes.map(({ path, value }) => {
      if (!this.#held.get(path)?.present) return noSuchTag;
      const refusal = orStatusError(() => this.update(path, { value }));
      if (refusal instanceof StatusError) return outcomeOf(refusal);
      this.#onWrite(path, this.get(path));
      return { status: Status.Good };
    });
  }

  async subscribe(names: readonly string[], _intervalMs: number, deliver: Deliver): Promise<TagSubscription> {
    for (const name of names) {
      const config = this.#held.get(name)?.config;
      if (config) this.#subscribers.set(name, (this.#subscribers.get(name) ?? new Set()).add(deliver));
      deliver(name, this.#sample(name), config);
    }
    return {
      close: () => {
        for (const name of names) this.#subscribers.get(name)?.delete(deliver);
      },
    };
  }

  #sample(name: string): Sample {
    const held = this.#held.get(name);
    if (!held?.present) return badSample(noSuchTag.status, noSuchTag.reason, held?.timeMs);
    return { value: isBad(held.status) ? null : held.value, status: held.status, timeMs: held.timeMs };
  }

  #find(name: string): Held {
    const held = this.#held.get(name);
    if (held === undefined) throw new Error(`the simulator has no tag ${name}`);
    return held;
  }
}
