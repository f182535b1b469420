import { Child, type ChildSpec } from '../../../libs/platform/runtime/child.ts';
import { Reaper } from '../../../libs/platform/runtime/reaper.ts';
import type { Journal } from './journal.ts';

// Together under the 10 s within which `up` is gone.
const serviceGraceMs = 7000;
const foundationGraceMs = 2000;

/** The services let go of their devices and claims first, so they need these until they have stopped. */
const foundations = new Set(['nats', 'simulator', 'broker']);

/** All the children of one `up`, by name. */
export class Supervisor {
  readonly #children = new Map<string, Child>();
  readonly #journal: Journal;
  readonly #reaper = new Reaper();
  readonly #failure = Promise.withResolvers<never>();
  #closed = false;

  constructor(journal: Journal) {
    this.#journal = journal;
  }

  /** Rejects when any child has failed its first few tries to start. */
  get failure(): Promise<never> {
    return this.#failure.promise;
  }

  get children(): Child[] {
    return [...this.#children.values()];
  }

  get(name: string): Child | undefined {
    return this.#children.get(name);
  }

  start(spec: ChildSpec): Child {
    if (this.#closed) throw new Error('the gateway is stopping');
    const child = new Child(spec, this.#journal, this.#reaper);
    this.#children.set(spec.name, child);
    child.started.catch(this.#failure.reject);
    this.#journal.say('info', `starting ${spec.name}`);
    return child;
  }

  async stop(name: string): Promise<void> {
    this.#journal.say('info', `stopping ${name}`);
    await this.#children.get(name)?.stop(foundations.has(name) ? foundationGraceMs : serviceGraceMs);
    this.#children.delete(name);
  }

  /** NATS also stays until `lastWork` is done, which may take as long as the services. */
  async close(lastWork?: Promise<void>): Promise<void> {
    this.#closed = true;
    const names = [...this.#children.keys()];
    await Promise.all(names.filter((name) => !foundations.has(name)).map((name) => this.stop(name)));
    await lastWork;
    await Promise.all(names.filter((name) => foundations.has(name)).map((name) => this.stop(name)));
    await this.#reaper.close();
  }
}
