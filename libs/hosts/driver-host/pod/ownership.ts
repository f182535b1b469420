import { isDeepStrictEqual } from 'node:util';
import { takeTurn } from '../../../core/helpers/turns.ts';
import { messageOf } from '../../../core/values/status.ts';
import type { DeviceEpoch } from '../../../core/wire/gen/tagbridge/v1/driver.ts';
import { type Claim, epochOf } from '../../../data/frames/claim.ts';
import type { JoinedPlant } from '../../../data/tag-access/join.ts';
import type { Generation, GenerationDevice, GenerationFollower } from '../../../plant/generations/generation.ts';
import { BusError } from '../../../platform/bus/session.ts';
import type { BucketWatch, Bus } from '../../../platform/bus/types.ts';
import type { ServiceContext } from '../../../platform/runtime/service.ts';
import type { DeviceRights } from '../environment.ts';
import { Assignments } from './assignments.ts';
import { ClaimRounds } from './claim-rounds.ts';
import type { Bid, Findings } from './claims.ts';
import { Group } from './group.ts';
import { Hold, noLease } from './hold.ts';
import { JournalSpool } from './journal-spool.ts';
import { DeviceMetrics } from './metrics.ts';
import { OwnedDevice, type Parting } from './owned-device.ts';
import { chooseOwner } from './rendezvous.ts';
import { isOnTrial } from './trial.ts';
import { UnrunDevices } from './unrun-devices.ts';

type Context = ServiceContext<{ group: string; supervised: boolean; journalSpoolBytes: number }>;

const reloadMs = 2000;

/** Keeps this pod's devices equal to its share of the group: claims what it should have, and lets go of the rest. */
export class Ownership implements GenerationFollower {
  readonly owned = new Map<string, OwnedDevice>();
  readonly assignments: Assignments;
  readonly group: Group;
  /** A trial may be on a line that has one master. */
  readonly trialRights: DeviceRights = {
    mayPoll: () => this.#isSole || this.group.membership.key !== undefined,
    writeBar: () => 'a trial writes nothing',
  };
  readonly #context: Context;
  readonly #bus: Bus;
  readonly #spool: JournalSpool;
  readonly #metrics: DeviceMetrics;
  readonly #rounds: ClaimRounds;
  readonly #unrun: UnrunDevices;
  readonly #watch: BucketWatch<Claim>;
  /** The devices being let go. They cannot be claimed again before `done`. */
  readonly #parting = new Map<string, { readonly closed: Promise<unknown>; readonly done: Promise<unknown> }>();
  #generation: Generation | undefined;
  #devices = new Map<string, GenerationDevice>();
  #share = new Set<string>();
  #isSole = false;
  #stopped = false;

  constructor(context: Context, { bus, tags }: JoinedPlant) {
    const { log, instance } = context;
    this.#context = context;
    this.#bus = bus;
    this.#spool = new JournalSpool(bus, context, context.settings.journalSpoolBytes);
    this.#metrics = new DeviceMetrics(context.metrics, this.owned);
    this.#unrun = new UnrunDevices(bus, instance, log);
    this.assignments = new Assignments(context.settings.group, context.protocols, {
      log,
      plant: tags,
      observe: (device) => (isOnTrial(device) ? undefined : this.#metrics.of(device.name)),
    });
    this.group = new Group(context, bus, this.owned, {
      changed: () => this.#rebalance(),
      taken: (devices) => this.#yield(devices),
    });
    const claimant = {
      wanting: () => [...this.#share].filter((name) => !this.owned.get(name)?.hold.isSettled(this.#isSole)),
      claim: (name: string, findings: Findings) => this.#claim(name, findings),
      isUnwanted: (name: string) => !this.#share.has(name) && !this.owned.has(name) && !this.#parting.has(name),
    };
    this.#rounds = new ClaimRounds(this.group.claims, claimant, log);
    this.#watch = this.group.claims.bucket.watch((name) => this.#heedClaim(name));
    context.addWarning('devices', () => describeBars([...this.owned.values()]));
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
    const { settings, endpoints, log } = this.#context;
    await this.assignments.loadDriver(generation);
    if (this.#stopped) return;
    this.#generation = generation;
    this.#unrun.keepOnly(new Set());
    this.#devices = this.assignments.devicesOf(generation);
    const replicas = generation.plant.groups.find(({ name }) => name === settings.group)?.replicas;
    this.#isSole = settings.supervised && replicas === 1;
    this.group.membership.join(endpoints.grpc ?? '', log);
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
    this.#watch.close();
    this.#unrun.keepOnly(new Set());
    const claiming = this.#rounds.stop();
    this.#letGo([...this.owned.values()], () => 'moved');
    await Promise.all([claiming, ...[...this.#parting.values()].map(({ done }) => done)]);
    await Promise.all([this.group.leave(), this.#spool.close()]);
  }

  #shareOf(devices: ReadonlyMap<string, GenerationDevice>): Set<string> {
    const { instance } = this.#context;
    const { instances } = this.group;
    const mine = [...devices.values()].filter(({ link }) => chooseOwner(link, instances) === instance);
    return new Set(mine.map(({ name }) => name));
  }

  #rebalance(): void {
    if (this.#stopped) return;
    this.#share = this.#shareOf(this.#devices);
    this.#unrun.keepOnly(this.#share);
    const inPlant = new Set(this.#generation?.plant.devices.filter(({ enabled }) => enabled).map(({ name }) => name));
    // Without a lease, NATS is unlikely to let another pod claim what this one would hand on.
    const kept = this.group.membership.key === undefined ? this.#devices : this.#share;
    const surplus = [...this.owned].filter(([name]) => !kept.has(name)).map(([, owned]) => owned);
    this.#letGo(surplus, (name) => (inPlant.has(name) ? 'moved' : 'removed'));
    this.#rounds.wake();
  }

  #heedClaim(name: string): void {
    const [owned, entry] = [this.owned.get(name), this.#watch.entries.get(name)];
    if (owned === undefined) return;
    if (entry === undefined) owned.hold.doubt();
    else if (entry.revision <= owned.hold.stored.revision || this.group.claims.isMine(entry.value)) return;
    else this.#letGo([owned], () => 'taken');
    this.#rounds.wake();
  }

  #yield(devices: readonly DeviceEpoch[]): Promise<unknown> {
    const lost = devices.flatMap(({ device, epoch }) => {
      const owned = this.owned.get(device);
      return owned !== undefined && owned.epoch < epoch ? [owned] : [];
    });
    this.#letGo(lost, () => 'taken');
    if (lost.length > 0) this.#rounds.wake();
    return Promise.all(devices.map(({ device }) => this.#parting.get(device)?.closed));
  }

  /** The claims of a shared connection are given up together, once it is closed. */
  #letGo(devices: readonly OwnedDevice[], why: (name: string) => Parting): void {
    const { claims, succession } = this.group;
    const nameOf = (owned: OwnedDevice): string => owned.assignment.device.name;
    for (const linked of Map.groupBy(devices, ({ assignment }) => assignment.device.link).values()) {
      const closed = Promise.all(linked.map((owned) => owned.release(why(nameOf(owned)))));
      for (const owned of linked) {
        const name = nameOf(owned);
        this.#metrics.forget(name);
        succession.forget(name);
        this.owned.delete(name);
        const gone = closed.then(() => (why(name) === 'taken' ? undefined : claims.giveUp(name, owned.hold.stored)));
        const done = gone.finally(() => {
          this.#parting.delete(name);
          this.#rounds.wake();
        });
        this.#parting.set(name, { closed, done });
      }
    }
  }

  async #claim(name: string, findings: Findings): Promise<void> {
    const [generation, device, owned] = [this.#generation, this.#devices.get(name), this.owned.get(name)];
    const member = this.group.membership.key;
    if (!generation || !device || member === undefined || this.#parting.has(name) || !this.#unrun.isDue(name)) return;
    const bid = { device: name, member, sole: this.#isSole, epoch: owned?.epoch };
    if (owned) await this.#renew(owned, { ...bid, mayBorrow: !owned.assignment.hasOneMaster }, findings);
    else await this.#take(generation, device, bid, findings);
  }

  /** Stores the claim anew, under another lease, and keeps the device's connection and epoch. */
  async #renew(owned: OwnedDevice, bid: Bid, findings: Findings): Promise<void> {
    const { claims } = this.group;
    const { held, claim } = await claims.offer(bid, findings);
    if (this.owned.get(bid.device) !== owned) return;
    if (!held || !claims.isMine(held.value) || epochOf(held) !== owned.epoch)
      return this.#letGo([owned], () => 'taken');
    if (claim === undefined) return;
    owned.hold.doubt(claim);
    const stored = await claims.store(bid.device, claim, held);
    if (stored !== undefined) owned.confirm(stored);
  }

  async #take(
    generation: Generation,
    device: GenerationDevice,
    asked: Omit<Bid, 'mayBorrow'>,
    findings: Findings,
  ): Promise<void> {
    const { claims, membership, footing, succession } = this.group;
    const { name } = device;
    const isWanted = (): boolean => !this.#stopped && this.#generation === generation && this.#share.has(name);
    const assignment = await this.assignments.load(generation, device).catch((error: unknown) => {
      const retryMs = error instanceof BusError ? 0 : reloadMs;
      if (isWanted()) this.#unrun.fail(name, generation.number, `cannot load its tags: ${messageOf(error)}`, retryMs);
    });
    if (!assignment) return;
    const { held, claim, former } = await claims.offer({ ...asked, mayBorrow: !assignment.hasOneMaster }, findings);
    const stored = claim && isWanted() && (await claims.store(name, claim, held));
    if (!stored) return;
    const hold = new Hold(stored, membership, footing);
    if (former !== undefined) await succession.tell(former, { device: name, epoch: hold.epoch });
    await takeTurn();
    if (!isWanted() || !hold.isCertain) return claims.giveUp(name, stored);
    const tenure = {
      bus: this.#bus,
      spool: this.#spool,
      instance: this.#context.instance,
      hold,
      heldBy: () => (former && succession.mayHold(former, name) ? former.instance : undefined),
      reached: () => succession.forget(name),
      published: () => this.#metrics.of(name).frame(),
    };
    try {
      this.owned.set(name, new OwnedDevice(tenure, assignment));
      this.#unrun.forget(name);
      if (this.#watch.entries.has(name)) this.#heedClaim(name);
    } catch (error) {
      this.#unrun.fail(name, generation.number, `cannot run it: ${messageOf(error)}`, Number.POSITIVE_INFINITY);
      await claims.giveUp(name, stored);
    }
  }
}

function describeBars(devices: readonly OwnedDevice[]): string | undefined {
  const barred = devices.filter(({ hold }) => hold.writeBar() === noLease);
  const paused = barred.filter(({ active }) => !active).length;
  if (barred.length === 0) return undefined;
  const refused = `with no lease from NATS, writes are refused for ${barred.length} of this pod's devices`;
  return paused === 0 ? refused : `${refused}, and ${paused} of them are not polled`;
}
