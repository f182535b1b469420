import { isDeepStrictEqual } from 'node:util';
import { takeTurn } from '../../../core/helpers/turns.ts';
import { messageOf } from '../../../core/values/status.ts';
import type { Claim } from '../../../data/frames/claim.ts';
import type { JoinedPlant } from '../../../data/tag-access/join.ts';
import { claimsBucket } from '../../../data/tag-access/stores.ts';
import type { Generation, GenerationDevice, GenerationFollower } from '../../../plant/generations/generation.ts';
import type { Bucket, Bus } from '../../../platform/bus/types.ts';
import type { ServiceContext } from '../../../platform/runtime/service.ts';
import { Assignments } from './assignments.ts';
import { HistoryOutbox } from './history-outbox.ts';
import { Membership } from './membership.ts';
import { DeviceMetrics } from './metrics.ts';
import { OwnedDevice, type Parting } from './owned-device.ts';
import { chooseOwner } from './rendezvous.ts';
import { isOnTrial } from './trial.ts';

/** How often a pod looks again at a device that it should have and has not. */
const retryMs = 100;
/** Claims are written to disk. More at once would keep a lease renewal waiting behind them. */
const parallelClaims = 32;
const doubtMs = 15_000;

/** Keeps this pod's devices equal to its share of the group: claims what it should have, and lets go of the rest. */
export class Ownership implements GenerationFollower {
  readonly owned = new Map<string, OwnedDevice>();
  readonly #context: ServiceContext<{ group: string }>;
  readonly #bus: Bus;
  readonly #claims: Bucket<Claim>;
  readonly #history: HistoryOutbox;
  readonly #metrics: DeviceMetrics;
  readonly assignments: Assignments;
  /** The devices being let go. They cannot be claimed again before that is over. */
  readonly #parting = new Map<string, Promise<unknown>>();
  /** The claims whose last write got no answer, and until when it may still land. */
  readonly #doubtful = new Map<string, number>();
  /** The devices whose addresses this release cannot parse, until the next generation. */
  readonly #unrunnable = new Set<string>();
  #membership: Membership | undefined;
  #generation: Generation | undefined;
  #devices = new Map<string, GenerationDevice>();
  #share = new Set<string>();
  #claiming: Promise<void> | undefined;
  #retry: NodeJS.Timeout | undefined;
  #stopped = false;

  constructor(context: ServiceContext<{ group: string }>, { bus, tags }: JoinedPlant) {
    this.#context = context;
    this.#bus = bus;
    this.#claims = bus.bucket<Claim>(claimsBucket);
    this.#history = new HistoryOutbox(bus, context.log, context.metrics);
    this.#metrics = new DeviceMetrics(context.metrics, this.owned);
    this.assignments = new Assignments(context.settings.group, context.protocols, {
      log: context.log,
      plant: tags,
      mayAct: () => this.#membership?.key !== undefined,
      observe: (device) => (isOnTrial(device) ? undefined : this.#metrics.of(device.name)),
    });
  }

  async prepare(generation: Generation): Promise<void> {
    await this.assignments.loadDriver(generation);
    const devices = this.assignments.devicesOf(generation);
    for (const name of this.#shareOf(devices)) {
      const device = devices.get(name);
      if (device && !isDeepStrictEqual(device, this.#devices.get(name)))
        await this.assignments.check(generation, device);
    }
  }

  async apply(generation: Generation): Promise<void> {
    const { instance, settings, log } = this.#context;
    await this.assignments.loadDriver(generation);
    if (this.#stopped) return;
    this.#generation = generation;
    this.#unrunnable.clear();
    this.#devices = this.assignments.devicesOf(generation);
    this.#membership ??= new Membership(this.#bus, { instance, group: settings.group }, log, {
      changed: () => this.#rebalance(),
      lost: () => this.#letGo([...this.owned.values()], () => 'lease lost'),
    });
    this.#rebalance();
    const reassigned = await Promise.allSettled(
      [...this.owned].map(async ([name, owned]) => {
        const device = this.#devices.get(name);
        const assignment = device && (await this.assignments.load(generation, device));
        if (assignment && this.owned.get(name) === owned) await owned.reassign(assignment);
      }),
    );
    for (const result of reassigned) if (result.status === 'rejected') throw result.reason;
  }

  /** Closes every connection first, and only then tells the others, who take over at once. */
  async stop(): Promise<void> {
    this.#stopped = true;
    clearTimeout(this.#retry);
    this.#letGo([...this.owned.values()], () => 'moved');
    await Promise.all([this.#claiming, ...this.#parting.values()]);
    await Promise.all([this.#membership?.leave(), this.#history.close()]);
  }

  #shareOf(devices: ReadonlyMap<string, GenerationDevice>): Set<string> {
    const { instance } = this.#context;
    const instances = this.#membership?.instances ?? [instance];
    const mine = [...devices.values()].filter(({ link }) => chooseOwner(link, instances) === instance);
    return new Set(mine.map(({ name }) => name));
  }

  #rebalance(): void {
    if (this.#stopped) return;
    this.#share = this.#shareOf(this.#devices);
    const inPlant = new Set(this.#generation?.plant.devices.filter(({ enabled }) => enabled).map(({ name }) => name));
    const surplus = [...this.owned].filter(([name]) => !this.#share.has(name)).map(([, owned]) => owned);
    this.#letGo(surplus, (name) => (inPlant.has(name) ? 'moved' : 'removed'));
    this.#claimShare();
  }

  /** The claims of a shared connection are given up together, once it is closed. */
  #letGo(devices: readonly OwnedDevice[], why: (name: string) => Parting): void {
    const nameOf = (owned: OwnedDevice): string => owned.assignment.device.name;
    for (const linked of Map.groupBy(devices, ({ assignment }) => assignment.device.link).values()) {
      const closed = Promise.all(linked.map((owned) => owned.release(why(nameOf(owned)))));
      for (const owned of linked) {
        const name = nameOf(owned);
        if (why(name) !== 'lease lost') this.#metrics.forget(name);
        this.owned.delete(name);
        const gone = closed.then(() => (why(name) === 'lease lost' ? undefined : this.#unclaim(name, owned.epoch)));
        this.#parting.set(
          name,
          gone.finally(() => this.#parting.delete(name)),
        );
      }
    }
  }

  async #unclaim(name: string, epoch: bigint): Promise<void> {
    await this.#claims.delete(name, Number(epoch)).catch(() => {
      this.#doubtful.set(name, performance.now() + doubtMs);
      this.#claimShare();
    });
  }

  /** A claim left in the name of a live pod would keep its device unpolled for good. */
  async #settleDoubt(name: string, until: number): Promise<void> {
    const held = await this.#claims.get(name);
    const mine = held !== undefined && held.value.member === this.#membership?.key;
    if (mine && !this.#share.has(name) && !this.#parting.has(name)) await this.#claims.delete(name, held.revision);
    else if (performance.now() > until) this.#doubtful.delete(name);
  }

  #claimShare(): void {
    clearTimeout(this.#retry);
    const missing = [...this.#share].filter((name) => !this.owned.has(name) && !this.#unrunnable.has(name));
    if (this.#stopped || this.#claiming !== undefined || missing.length + this.#doubtful.size === 0) return;
    const lapsed = new Map<string, Promise<boolean>>();
    const queue = missing.values();
    const note = (error: unknown): void => this.#context.log.debug(`could not reach a claim: ${messageOf(error)}`);
    const claimRest = async (): Promise<void> => {
      for (const name of queue) await this.#claim(name, lapsed).catch(note);
    };
    const doubts = [...this.#doubtful].map(([name, until]) => this.#settleDoubt(name, until).catch(note));
    this.#claiming = Promise.all([...doubts, ...Array.from({ length: parallelClaims }, claimRest)]).then(() => {
      this.#claiming = undefined;
      if (!this.#stopped) this.#retry = setTimeout(() => this.#claimShare(), retryMs);
    });
  }

  /** `lapsed` remembers, for one round, which former owners are certainly gone. */
  async #claim(name: string, lapsed: Map<string, Promise<boolean>>): Promise<void> {
    const membership = this.#membership;
    const generation = this.#generation;
    const bus = this.#bus;
    const { instance, endpoints } = this.#context;
    const [member, device] = [membership?.key, this.#devices.get(name)];
    if (!membership || !generation || !device || member === undefined || this.#parting.has(name)) return;
    const mayAct = (): boolean => membership.key === member;
    const wanted = (): boolean =>
      mayAct() && !this.#stopped && this.#generation === generation && this.#share.has(name);

    const [assignment, held] = await Promise.all([this.assignments.load(generation, device), this.#claims.get(name)]);
    if (held !== undefined) {
      const holder = held.value.member;
      if (!lapsed.has(holder)) lapsed.set(holder, membership.hasLapsed(holder));
      if (!(await lapsed.get(holder))) return;
    }
    if (!wanted()) return;
    const claim = { member, instance, grpc: endpoints.grpc ?? '' };
    const revision = await this.#claims.swap(name, claim, held?.revision ?? 0).catch((error: unknown) => {
      this.#doubtful.set(name, performance.now() + doubtMs);
      throw error;
    });
    if (revision === undefined) return;
    const epoch = BigInt(revision);
    await takeTurn();
    if (!wanted()) return this.#unclaim(name, epoch);
    const published = (): void => this.#metrics.of(name).frame();
    try {
      this.owned.set(
        name,
        new OwnedDevice({ bus, history: this.#history, instance, epoch, mayAct, published }, assignment),
      );
    } catch (err) {
      this.#context.log.error({ err, device: name }, 'cannot run the device');
      this.#unrunnable.add(name);
      await this.#unclaim(name, epoch);
    }
  }
}
