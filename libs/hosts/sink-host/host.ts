// The one host of every sink type. The instance that has the lease runs a loop for each of the plant's sinks.
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../core/values/status.ts';
import { sinksChannel } from '../../data/sinks/remote.ts';
import { sinksLease } from '../../data/sinks/stores.ts';
import type { TagAccess } from '../../data/tag-access/types.ts';
import type { Generation, GenerationFollower } from '../../plant/generations/generation.ts';
import { createGenerationStore, type GenerationStore } from '../../plant/generations/store.ts';
import { Leadership } from '../../platform/bus/leadership.ts';
import type { Lease } from '../../platform/bus/lease.ts';
import { serveRequests } from '../../platform/bus/request.ts';
import type { Bus } from '../../platform/bus/types.ts';
import type { ServiceContext } from '../../platform/runtime/service.ts';
import { endsWithin } from '../../platform/runtime/shutdown.ts';
import { createEventLog } from '../../security/audit/event-log.ts';
import type { SinkType } from './api.ts';
import { addSinkMetrics } from './metrics.ts';
import { SinkRunner } from './runner.ts';
import type { Surroundings } from './surroundings.ts';
import { loadDriver, trySink } from './trial.ts';

export interface SinkHostOptions {
  readonly bus: Bus;
  readonly tags: TagAccess;
  readonly types: readonly SinkType[];
  readonly patienceMs?: number;
}

const goodbyeMs = 5000;
/** When the service stops, NATS keeps its lease for 2.5 s at least. Goodbyes and the last cursors fit into that. */
const [stopGraceMs, lastStoreMs] = [1500, 2400];
const catchUpMs = 10_000;

export class SinkHost implements GenerationFollower {
  readonly #context: ServiceContext;
  readonly #parts: Omit<Surroundings, 'lease' | 'mayAct'>;
  readonly #generations: GenerationStore;
  readonly #leadership: Leadership;
  readonly #runners = new Map<string, SinkRunner>();
  /** Removed, and still saying goodbye. */
  readonly #leaving = new Map<string, SinkRunner>();
  #term: Surroundings | undefined;
  #generation: Generation | undefined;
  #discovers = false;
  /** A generation that this process has waited for in vain. */
  #givenUp: number | undefined;

  constructor(context: ServiceContext, { bus, tags, types, patienceMs = 30_000 }: SinkHostOptions) {
    const { log } = context;
    const runners = (): SinkRunner[] => [...this.#runners.values()];
    this.#context = context;
    this.#generations = createGenerationStore(bus);
    this.#parts = {
      ...{ bus, tags, types, log, patienceMs, goodbyeMs },
      events: createEventLog(bus, log),
      countCommand: addSinkMetrics(context.metrics, runners),
      catchUp: () => this.#catchUp(),
      discovers: () => this.#discovers,
    };
    const leadership = new Leadership(context, bus, sinksLease);
    this.#leadership = leadership;
    context.addStatus('leader', () => this.#term !== undefined);
    context.addStatus('sinks', () => runners().map(({ row }) => row));
    context.addWarning('sinks', () => {
      const troubles = [...this.#runners].flatMap(([name, { trouble }]) => (trouble ? `${name}: ${trouble}` : []));
      return troubles.join('; ') || undefined;
    });
    serveRequests({ bus, log, leadership }, sinksChannel, async (request) => ({
      result: request.verb === 'test' ? await trySink(types, request.trial, log) : runners().map(({ row }) => row),
    }));
  }

  /** No target is asked: one that is down must not hold up a change of the plant. */
  async prepare({ plant }: Generation): Promise<void> {
    for (const { type } of plant.sinks ?? []) await loadDriver(this.#parts.types, type);
  }

  async apply(generation: Generation): Promise<void> {
    // Loading holds the event loop, which a lease does not bear.
    await this.prepare(generation);
    await this.#parts.tags.apply(generation);
    this.#generation = generation;
    this.#discovers = generation.plant.devices.some(({ protocol, settings }) =>
      this.#context.protocols.get(protocol)?.definition.discovers?.(settings),
    );
    this.#match();
    // An instance that has no plant must not keep the lease from one that has.
    await this.#leadership.contend((lease) => this.#serve(lease));
    // The rollout's end deletes the records that a goodbye may need.
    await endsWithin(Promise.all([...this.#leaving.values()].map(({ ended }) => ended)), goodbyeMs);
  }

  #match(): void {
    const [term, plant] = [this.#term, this.#generation?.plant];
    if (term === undefined || plant === undefined) return;
    const { sinks = [], automation } = plant;
    for (const [name, runner] of this.#runners) {
      if (sinks.some((sink) => sink.name === name)) continue;
      this.#runners.delete(name);
      this.#leaving.set(name, runner);
      void runner.stop(true, goodbyeMs).then(() => this.#leaving.get(name) === runner && this.#leaving.delete(name));
    }
    // A new sink may be a renamed one, whose goodbye would clear what its successor has published.
    const goodbyes = Promise.all([...this.#leaving.values()].map(({ ended }) => ended)).then(() => undefined);
    for (const sink of sinks) {
      const wanted = { plant: plant.name, sink, databases: automation?.databases ?? [] };
      const runner = this.#runners.get(sink.name);
      if (runner) runner.configure(wanted);
      else this.#runners.set(sink.name, new SinkRunner(term, wanted, goodbyes));
    }
  }

  async #serve(lease: Lease): Promise<void> {
    const { log, signal } = this.#context;
    let actsUntil = 0;
    lease.signal.addEventListener('abort', () => {
      if (signal.aborted) actsUntil = performance.now() + lastStoreMs;
    });
    const mayAct = (): Promise<void> =>
      lease.held().catch((error: unknown) => {
        if (performance.now() >= actsUntil) throw error;
      });
    const ended = once(lease.signal, 'abort');
    this.#term = { ...this.#parts, lease, mayAct };
    log.info('sending to the sinks');
    this.#match();
    await ended;
    this.#term = undefined;
    const staying = signal.aborted ? await this.#liveSinks() : undefined;
    const runners = [...this.#leaving, ...this.#runners];
    this.#runners.clear();
    const graceMs = signal.aborted ? stopGraceMs : 0;
    await Promise.all(runners.map(([name, runner]) => runner.stop(staying?.includes(name) === false, graceMs)));
    log.info(`stopped sending to the sinks: ${messageOf(lease.signal.reason)}`);
  }

  /** When the last sink is removed, the service may be stopped before it has applied that generation. */
  async #liveSinks(): Promise<string[] | undefined> {
    let names: string[] | undefined;
    const looking = this.#generations.target().then(async (target) => {
      if (target?.live === undefined || target.live === this.#generation?.number) return;
      names = ((await this.#generations.manifest(target.live)).plant.sinks ?? []).map(({ name }) => name);
    });
    await endsWithin(looking, lastStoreMs - stopGraceMs).catch(() => false);
    return names;
  }

  async #catchUp(): Promise<void> {
    const end = performance.now() + catchUpMs;
    for (;;) {
      const live = (await this.#generations.target())?.live;
      if (live === this.#generation?.number || live === this.#givenUp) return;
      if (performance.now() >= end) this.#givenUp = live;
      await sleep(50);
    }
  }
}
