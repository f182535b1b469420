import { messageOf } from '../../../libs/core/values/status.ts';
import type { GenerationStore, Manifest } from '../../../libs/plant/generations/store.ts';
import type { Journal } from './journal.ts';

const retryMs = 1000;

/** Follows the live generation in NATS itself, so that the children match it even while the control plane is down. */
export class LivePlant {
  readonly #store: GenerationStore;
  readonly #journal: Journal;
  readonly #match: (manifest: Manifest) => Promise<void>;
  readonly #watch: { close(): void };
  #matched: Manifest | undefined;
  #live: number | undefined;
  #held: number | undefined;
  #work = Promise.resolve();
  #closed = false;

  /** `held` is a generation that is about to be replaced: nothing is started for it until `release`. */
  constructor(
    store: GenerationStore,
    journal: Journal,
    held: number | undefined,
    match: (manifest: Manifest) => Promise<void>,
  ) {
    this.#store = store;
    this.#journal = journal;
    this.#held = held;
    this.#match = match;
    this.#watch = store.watchTarget(({ live }) => {
      this.#live = live;
      this.#wake();
    });
  }

  /** The live generation, once the children match it. */
  get current(): Manifest | undefined {
    return this.#matched?.number === this.#live ? this.#matched : undefined;
  }

  release(): void {
    this.#held = undefined;
    this.#wake();
  }

  close(): void {
    this.#closed = true;
    this.#watch.close();
  }

  #wake(): void {
    this.#work = this.#work.then(() => this.#catchUp());
  }

  async #catchUp(): Promise<void> {
    const live = this.#live;
    if (this.#closed || live === undefined || live === this.#held || live === this.#matched?.number) return;
    try {
      const manifest = await this.#store.manifest(live);
      this.#journal.say('info', `generation ${live} is live`);
      await this.#match(manifest);
      this.#matched = manifest;
    } catch (error) {
      if (this.#closed) return;
      this.#journal.write('up', { level: 'warn', text: `cannot follow generation ${live}: ${messageOf(error)}` });
      setTimeout(() => this.#wake(), retryMs).unref();
    }
  }
}
