import type { BrowsedTag } from '../../core/driver-api/driver.ts';
import type { Habit, HostStatus } from '../../core/driver-api/host-status.ts';
import type { CallOutcome } from '../../core/driver-api/upstream.ts';
import type { WireTap } from '../../core/driver-api/wire-tap.ts';
import type { TagConfig } from '../../core/model/device.ts';
import { messageOf, Status, StatusError } from '../../core/values/status.ts';
import { badSample, type Sample } from '../../core/values/value.ts';
import { DeviceTags } from './device-tags.ts';
import type { DeviceObserver, DeviceRights, Environment } from './environment.ts';
import { HostTracker } from './host-tracker.ts';
import { browse, withDiscovered } from './inventory.ts';
import type { Call, Link, LinkUser } from './link.ts';
import { Polling } from './polling.ts';
import { Retries } from './retries.ts';
import type { RunDevice } from './sink-tags.ts';
import { describeProblem } from './tag-trouble.ts';
import { Upstream } from './upstream.ts';
import { WriteQueue } from './write-queue.ts';
import type { DeviceWrite } from './writer.ts';

/** Runs one device: connects, scans, backs off, and serves reads and writes. */
export class DeviceRunner implements LinkUser {
  device: RunDevice;
  readonly rights: DeviceRights;
  /** Replaced whenever the tag list changes. */
  layout: DeviceTags;
  /** A hash of the discovered tags; empty when there are none. */
  discoveredId = '';
  /** Resolves once each tag has been asked for, or the device has failed or stopped. */
  readonly firstAttempt: Promise<void>;
  readonly upstream: Upstream = new Upstream((call) => this.#run(call));
  #attempted = Promise.withResolvers<void>();
  readonly #environment: Environment;
  readonly #link: Link;
  readonly #polling: Polling;
  readonly #tracker: HostTracker;
  readonly #observer: DeviceObserver | undefined;
  readonly #listeners: ((indexes: readonly number[]) => void)[] = [];
  #discovered: readonly TagConfig[] = [];
  readonly #retries = new Retries(() => void this.#attempt());
  /** Rises with each fault, so that work from before one never goes on after it. */
  #era = 0;
  #answeredInEra = false;
  /** Each tag has been asked for since the last fault. */
  #isScanned = false;
  readonly #writes = new WriteQueue({
    layout: () => this.layout,
    scanner: () => this.#polling.scanner,
    tried: () => (this.#tracker.state === 'Unknown' ? this.firstAttempt : undefined),
    run: (call) => this.#link.run(this, this.#polling.guard(call), true),
    flush: () => this.flush(),
  });

  constructor(environment: Environment, link: Link, device: RunDevice, rights: DeviceRights) {
    this.rights = rights;
    this.#environment = environment;
    this.#link = link;
    this.#polling = new Polling(environment, link, this, {
      scanned: (durationMs, overrun, complete, intervalMs) => {
        this.#tracker.scanMs = Math.round(durationMs * 10) / 10;
        this.#observer?.scan(durationMs, overrun, intervalMs);
        this.#succeeded(complete);
      },
      progressed: (complete) => this.#succeeded(complete),
      failed: (error) => this.failed(error),
    });
    this.device = device;
    this.layout = new DeviceTags(environment.definition, device, device.tags);
    this.#tracker = new HostTracker(environment.log.child({ device: device.name }));
    this.#observer = environment.observe(device);
    this.firstAttempt = this.#attempted.promise;
    link.users.add(this);
    this.#retries.in(0);
  }

  get tags(): readonly TagConfig[] {
    return this.layout.configs;
  }

  /** The same as `firstAttempt`, for the tags of the latest `update`. */
  get settled(): Promise<void> {
    return this.#attempted.promise;
  }

  get wire(): WireTap {
    return this.#link.wire;
  }

  get faulted(): boolean {
    return this.#tracker.state === 'Faulted';
  }

  get status(): HostStatus {
    const { device, layout } = this;
    const { route } = this.#link;
    // Computed tags are Bad when their inputs are, and those have a host status of their own.
    const serves = this.#tracker.state === 'Running' && this.#isScanned && !this.#environment.definition.inputsOf;
    const { findings } = this.#polling;
    return this.#tracker.report({
      ...findings,
      endpoint: route.locate(device).endpoint,
      problem: serves ? describeProblem(layout) : undefined,
      learned: [...route.habits.learned(device), ...findings.learned],
    });
  }

  /** See `Frame.lagMs`. */
  get lagMs(): number {
    return this.#polling.scanner?.lagMs ?? 0;
  }

  /** Whether a scan that polls the tag is under way. */
  isScanning(index: number): boolean {
    return this.#polling.scanner?.isScanning(index) ?? false;
  }

  indexOf(name: string): number | undefined {
    return this.layout.indexOf(name);
  }

  sample(index: number): Sample {
    return this.layout.table.sample(index);
  }

  /** Called after each scan, fault and change of the tag list, with the tags that changed: maybe none. */
  onChange(listener: (indexes: readonly number[]) => void): void {
    this.#listeners.push(listener);
  }

  flush(): void {
    const changed = this.layout.table.takeChanged();
    for (const listener of this.#listeners) listener(changed);
  }

  /** Must be repeated each second to hold. */
  setDemand(consumer: string, tags: ReadonlyMap<string, number>): void {
    this.#polling.demands.set(consumer, tags);
  }

  /** Takes new tags, scans or a new timeout, and keeps the connection and the samples of the tags that stay. */
  update(device: RunDevice): void {
    const { tags, discoveredId } = withDiscovered(device.tags, this.#discovered);
    const previous = this.layout;
    this.layout = new DeviceTags(this.#environment.definition, device, tags, previous);
    this.discoveredId = discoveredId;
    this.device = device;
    const earlier = this.#attempted;
    this.#attempted = Promise.withResolvers<void>();
    earlier.resolve(this.#attempted.promise);
    this.#polling.takeTags(previous);
    if (this.#polling.scanner === undefined && this.faulted) this.#retries.in(0);
    this.flush();
  }

  async read(names: readonly string[], maxAgeMs: number): Promise<Sample[]> {
    // A subscription has no read-back, so what it holds may be from before the last write.
    const since = Math.max(
      performance.now() - maxAgeMs,
      this.#polling.subscribes ? this.#writes.lastAt : Number.NEGATIVE_INFINITY,
    );
    if (this.#tracker.state === 'Unknown') await this.firstAttempt;
    const { layout } = this;
    const scanner = this.#polling.scanner;
    const tags = names.map((name) => layout.driverTags[layout.indexOf(name) ?? -1]);
    // A failure has already made every tag Bad, with its reason.
    const fresh = await scanner
      ?.read(
        tags.filter((tag) => tag !== undefined),
        since,
      )
      .catch(() => undefined);
    const wasCutOff = fresh === undefined && this.#polling.scanner !== undefined && this.#polling.scanner !== scanner;
    if (layout !== this.layout || wasCutOff) return this.read(names, maxAgeMs);
    return tags.map((tag) => {
      if (tag === undefined) return badSample(Status.BadConfigurationError, 'no such tag');
      return fresh?.get(tag.index) ?? layout.latest(tag.index);
    });
  }

  /** Resolves after the read-back. Nothing more is sent once `cancelled` says that the caller has given up. */
  async write(writes: readonly DeviceWrite[], cancelled?: () => boolean): Promise<CallOutcome[]> {
    const halted = this.#obstacle(cancelled);
    const outcomes = await this.#writes.write(writes, () => halted() ?? this.rights.writeBar());
    for (const { status } of outcomes) this.#observer?.write(status);
    return outcomes;
  }

  async readHistory(name: string, request: Buffer, cancelled?: () => boolean): Promise<CallOutcome> {
    if (this.#tracker.state === 'Unknown') await this.firstAttempt;
    const tag = this.layout.driverTags[this.indexOf(name) ?? -1];
    if (tag === undefined) return { status: Status.BadConfigurationError, reason: 'no such tag' };
    return this.upstream.readHistory(tag, request, this.#obstacle(cancelled));
  }

  async browse(root: string): Promise<BrowsedTag[]> {
    await this.firstAttempt;
    if (this.faulted) throw new Error(this.status.detail);
    return browse((call) => this.#run(call), root, this.#environment.definition.title);
  }

  /** Runs a call of the caller's own in its turn. If it throws, the device is Faulted. */
  call<T>(call: Call<T>): Promise<T> {
    return this.#run(call);
  }

  /** Resolves when the device is let go. With `abort`, a write under way is cut off too. */
  async stop(abort = false): Promise<void> {
    const halted = this.#halt(Status.BadNoCommunication, 'the device was let go by its pod');
    this.#polling.demands.close();
    this.#tracker.enter('Stopped');
    await Promise.all([this.#link.leave(this, abort), halted]);
  }

  called(messages: number, answered: boolean): void {
    for (let count = 0; count < messages; count++) this.#observer?.request();
    if (!answered) {
      this.#observer?.error();
      return;
    }
    this.#tracker.lastSeenAt = Date.now();
    this.#answeredInEra = true;
    this.#polling.scanner?.heard();
  }

  stumbled(text: string): void {
    this.#tracker.stumbled(text);
  }

  hungUp(): void {
    void this.#polling.scanner?.probe();
  }

  failed(error: unknown): void {
    const reason = messageOf(error);
    void this.#halt(error instanceof StatusError ? error.status : Status.BadCommunicationError, reason);
    this.#tracker.enter('Faulted', reason);
    const holdsUpOthers = [...this.#link.users].some((user) => !user.faulted);
    const { maxBackoffMs } = this.#environment.timing;
    const waitMs = this.#retries.failed(error, maxBackoffMs, holdsUpOthers ? this.device.timeoutMs : 0);
    // A trial pause after connecting is taken out of the wait, so that a device that comes back is found no later.
    this.#retries.in(Math.max(0, waitMs - this.#link.route.habits.connectTrialMs));
    this.flush();
  }

  replan(): void {
    this.#polling.replan();
  }

  learned(habit: Habit): void {
    this.#tracker.learn(habit);
  }

  tagsChanged(): void {
    this.#discover().catch(() => undefined);
  }

  #run<T>(call: Call<T>): Promise<T> {
    return this.#link.run(this, call);
  }

  /** Says why work that was asked for now may no longer be sent. */
  #obstacle(cancelled: (() => boolean) | undefined): () => string | undefined {
    const era = this.#era;
    const down = this.faulted ? this.status.detail : undefined;
    return () => {
      if (down !== undefined || era !== this.#era) return down ?? (this.status.detail || 'the device was stopped');
      return cancelled?.() ? 'the caller gave up' : undefined;
    };
  }

  #halt(status: number, reason: string): Promise<void> {
    this.#era++;
    this.#answeredInEra = false;
    this.#isScanned = false;
    this.#retries.cancel();
    const halted = this.#polling.halt();
    this.layout.setBad(this.tags.keys(), status, reason);
    this.upstream.setAlarms({ status, reason });
    this.#attempted.resolve();
    return halted;
  }

  /** The link reports each failure to `failed`, so a rejected call needs no handling here or below. */
  async #attempt(): Promise<void> {
    const era = this.#era;
    await this.#discover().catch(() => undefined);
    const firstRead = era === this.#era ? this.#polling.firstRead(this.#retries) : undefined;
    if (firstRead !== undefined) await this.#run(firstRead).catch(() => undefined);
    if (era !== this.#era) return;
    this.#retries.cancel();
    this.#polling.start();
  }

  async #discover(): Promise<void> {
    await this.#run(async (connection, operation) => {
      this.#polling.subscribes = connection.subscribe !== undefined;
      const era = this.#era;
      const found = (await connection.discover?.(operation, this.#discovered)) ?? [];
      await connection.watchAlarms?.((alarms) => era === this.#era && this.upstream.setAlarms(alarms), operation);
      operation.signal.throwIfAborted();
      if (JSON.stringify(found) === JSON.stringify(this.#discovered)) return;
      this.#discovered = found;
      this.update(this.device);
    });
  }

  #succeeded(complete: boolean): void {
    if (this.#answeredInEra) this.#tracker.enter('Running');
    if (complete) {
      this.#retries.succeeded();
      this.#isScanned = true;
      this.#attempted.resolve();
    }
    this.flush();
  }
}
