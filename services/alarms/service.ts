import { once } from 'node:events';
import { z } from 'zod';
import { messageOf, Status } from '../../libs/core/values/status.ts';
import type { Outcome } from '../../libs/core/values/value.ts';
import { type AlarmRequest, alarmChannel, outcomeUnknown } from '../../libs/data/alarms/actions.ts';
import { alarmLease } from '../../libs/data/alarms/stores.ts';
import { type JoinedPlant, joinPlant } from '../../libs/data/tag-access/join.ts';
import { followGenerations } from '../../libs/plant/generations/follow.ts';
import type { Generation } from '../../libs/plant/generations/generation.ts';
import { Leadership } from '../../libs/platform/bus/leadership.ts';
import type { Lease } from '../../libs/platform/bus/lease.ts';
import { serveRequests } from '../../libs/platform/bus/request.ts';
import type { ServiceContext, ServiceDefinition } from '../../libs/platform/runtime/service.ts';
import { type AgeOf, watchAges } from './age.ts';
import { Evaluator } from './evaluator.ts';
import { Journal } from './journal.ts';
import { reportAlarms } from './metrics.ts';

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
  readonly #ageOf: AgeOf;
  readonly #leadership: Leadership;
  #evaluator: Evaluator | undefined;
  #lease: Lease | undefined;
  /** Settles when the term that is starting has loaded the state. */
  #opening: Promise<unknown> = Promise.resolve();

  constructor(context: ServiceContext, plant: JoinedPlant) {
    this.#context = context;
    this.#plant = plant;
    this.#ageOf = watchAges(context.signal);
    this.#count = reportAlarms(context, () => this.#evaluator);
    const leadership = new Leadership(context, plant.bus, alarmLease);
    this.#leadership = leadership;
    serveRequests({ ...plant, log: context.log, leadership }, alarmChannel, (request) => this.#answer(request));
  }

  async apply(generation: Generation): Promise<void> {
    await this.#opening;
    // First, so that a tag which leaves with its alarm does not raise it as Bad.
    this.#evaluator?.configure(generation.plant);
    await this.#plant.tags.apply(generation);
    await this.#opening;
    this.#follow();
    // An instance that has no plant must not keep the lease from one that has.
    await this.#leadership.contend((lease) => this.#serve(lease));
    await this.#opening;
  }

  #follow(): void {
    const plant = this.#plant.tags.generation?.plant;
    if (plant !== undefined) this.#evaluator?.configure(plant);
    const lease = this.#lease;
    this.#evaluator?.subscribe().catch((error: unknown) => this.#fail(lease, error));
  }

  async #serve(lease: Lease): Promise<void> {
    const ended = once(lease.signal, 'abort');
    this.#lease = lease;
    this.#opening = this.#open(lease).catch((error: unknown) => this.#fail(lease, error));
    await Promise.all([this.#opening, ended]);
    if (this.#evaluator !== undefined) this.#context.log.info('stopped evaluating alarms');
    this.#evaluator?.close();
    this.#evaluator = undefined;
  }

  async #open(lease: Lease): Promise<void> {
    const { log } = this.#context;
    const journal = new Journal(this.#plant.bus, () => lease.active, this.#count);
    await journal.open();
    void journal.failed.then((error) => this.#fail(lease, error));
    this.#evaluator = new Evaluator(journal, this.#plant.tags, this.#ageOf, log);
    this.#follow();
    log.info('evaluating alarms');
  }

  #fail(lease: Lease | undefined, err: unknown): void {
    if (lease?.valid) this.#context.log.warn({ err }, 'could not keep the alarms; starting again from what is stored');
    lease?.end(messageOf(err));
  }

  async #answer(request: AlarmRequest): Promise<Outcome> {
    await this.#opening;
    const evaluator = this.#leadership.active ? this.#evaluator : undefined;
    const unready = { status: Status.BadNotConnected, reason: 'not done: the alarms service cannot load its state' };
    return evaluator?.act(request).catch(() => outcomeUnknown) ?? unready;
  }
}
