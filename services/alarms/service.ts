import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import { Status } from '../../libs/core/values/status.ts';
import { type AlarmReply, type AlarmRequest, outcomeUnknown } from '../../libs/data/alarms/actions.ts';
import { alarmLease, alarmReplies, alarmRequests } from '../../libs/data/alarms/stores.ts';
import { type JoinedPlant, joinPlant } from '../../libs/data/tag-access/join.ts';
import { followGenerations } from '../../libs/plant/generations/follow.ts';
import type { Generation } from '../../libs/plant/generations/generation.ts';
import { decodeRecord, encodeRecord } from '../../libs/platform/bus/encoding.ts';
import { contendForLeadership, type Leadership } from '../../libs/platform/bus/leadership.ts';
import type { ServiceContext, ServiceDefinition } from '../../libs/platform/runtime/service.ts';
import { Evaluator } from './evaluator.ts';
import { Journal } from './journal.ts';
import { reportAlarms } from './metrics.ts';

const retryMs = 500;

export const alarmsService: ServiceDefinition = {
  name: 'alarms',
  summary: "Evaluates the plant's alarms and keeps their state.",
  settings: z.strictObject({}),

  async start(context): Promise<void> {
    const plant = await joinPlant(context);
    const duty = new Duty(context, plant);
    await followGenerations(context, plant.bus, { apply: (generation) => duty.apply(generation) });
  },
};

/** Evaluates while this instance holds the lease. Each term starts from what is stored. */
class Duty {
  readonly #context: ServiceContext;
  readonly #plant: JoinedPlant;
  readonly #count: ReturnType<typeof reportAlarms>;
  #leadership: Leadership | undefined;
  #evaluator: Evaluator | undefined;
  #isWaiting = true;
  /** Settles when the term that is starting has loaded the state. */
  #opening: Promise<unknown> = Promise.resolve();
  /** Ends the term, or the wait for one. */
  #wake: (reason?: unknown) => void = () => {};

  constructor(context: ServiceContext, plant: JoinedPlant) {
    this.#context = context;
    this.#plant = plant;
    this.#count = reportAlarms(context, () => this.#evaluator);
  }

  async apply(generation: Generation): Promise<void> {
    await this.#opening;
    // First, so that a tag which leaves with its alarm does not raise it as Bad.
    this.#evaluator?.configure(generation.plant);
    await this.#plant.tags.apply(generation);
    await this.#opening;
    this.#follow();
    // An instance that has no plant must not keep the lease from one that has.
    if (this.#leadership === undefined) await this.#contend();
  }

  #follow(): void {
    const plant = this.#plant.tags.generation?.plant;
    if (plant !== undefined) this.#evaluator?.configure(plant);
    this.#evaluator?.subscribe().catch((error: unknown) => this.#wake(error));
  }

  async #contend(): Promise<void> {
    const context = this.#context;
    const { bus } = this.#plant;
    bus.subscribe(alarmRequests(), (payload) => void this.#answer(decodeRecord(payload)));
    const leadership = await contendForLeadership(context, bus, alarmLease);
    this.#leadership = leadership;
    leadership.onChange((active) => {
      if (!active || this.#isWaiting) this.#wake();
    });
    context.signal.addEventListener('abort', () => this.#wake());
    const serving = this.#serve(leadership);
    context.onStop('alarms', () => serving);
    await this.#opening;
  }

  async #serve(leadership: Leadership): Promise<void> {
    const { signal, log } = this.#context;
    while (!signal.aborted) {
      const woken = Promise.withResolvers<unknown>();
      this.#wake = woken.resolve;
      this.#isWaiting = !leadership.active;
      if (!this.#isWaiting) this.#opening = this.#open(leadership, woken.resolve).catch(woken.resolve);
      // A lease that lapses and is renewed between two attempts is not announced.
      else setTimeout(woken.resolve, retryMs).unref();
      const err = await woken.promise;
      await this.#opening;
      if (this.#evaluator !== undefined) log.info('stopped evaluating alarms');
      this.#evaluator?.close();
      this.#evaluator = undefined;
      if (err === undefined || signal.aborted) continue;
      log.warn({ err }, 'could not keep the alarms; starting again from what is stored');
      await sleep(retryMs);
    }
  }

  async #open(leadership: Leadership, failed: (error: unknown) => void): Promise<void> {
    const { log } = this.#context;
    const journal = new Journal(this.#plant.bus, () => leadership.active, this.#count);
    await journal.open();
    void journal.failed.then(failed);
    this.#evaluator = new Evaluator(journal, this.#plant.tags, log);
    this.#follow();
    log.info('evaluating alarms');
  }

  async #answer(request: AlarmRequest): Promise<void> {
    await this.#opening;
    if (!this.#leadership?.active) return;
    const unready = { status: Status.BadNotConnected, reason: 'not done: the alarms service cannot load its state' };
    const outcome = (await this.#evaluator?.act(request).catch(() => outcomeUnknown)) ?? unready;
    this.#plant.bus.publish(alarmReplies(), encodeRecord({ ...outcome, id: request.id } satisfies AlarmReply));
  }
}
