import { isDeepStrictEqual } from 'node:util';
import type { HostRecord } from '../../../core/driver-api/host-status.ts';
import type { TagConfig } from '../../../core/model/device.ts';
import { Status } from '../../../core/values/status.ts';
import { Demand } from '../../../core/wire/gen/tagbridge/v1/frame.ts';
import { demandSubject } from '../../../data/tag-access/stores.ts';
import type { GenerationDevice } from '../../../plant/generations/generation.ts';
import type { Bus } from '../../../platform/bus/types.ts';
import type { DeviceHost } from '../device-host.ts';
import type { DeviceRunner } from '../device-runner.ts';
import type { SinkTags } from '../sink-tags.ts';
import type { Stored } from './claims.ts';
import { FramePublisher } from './frame-publisher.ts';
import { type Hold, leaseNotPassed } from './hold.ts';
import { HostReporter } from './host-reporter.ts';
import { JournalRecorder } from './journal-recorder.ts';
import type { JournalSpool } from './journal-spool.ts';

/** A device as one generation has it, with all that running it needs. */
export interface Assignment {
  readonly generation: number;
  readonly device: GenerationDevice;
  readonly tags: readonly TagConfig[];
  readonly sinkTags: SinkTags | undefined;
  readonly host: DeviceHost;
  readonly hasOneMaster: boolean;
}

export interface Tenure {
  readonly bus: Bus;
  readonly spool: JournalSpool;
  readonly instance: string;
  readonly hold: Hold;
  /** The former owner, while it may still have a connection to the device. */
  heldBy(): string | undefined;
  /** The device has answered this pod. */
  reached(): void;
  published(): void;
}

/** Why a pod lets a device go. */
export type Parting = 'moved' | 'removed' | 'taken';

/** A device under this pod's claim: its runner, its frames and its host status. */
export class OwnedDevice {
  readonly epoch: bigint;
  readonly hold: Hold;
  assignment: Assignment;
  runner: DeviceRunner;
  publisher: FramePublisher;
  readonly #tenure: Tenure;
  readonly #reporter: HostReporter;
  readonly #recorder: JournalRecorder;
  readonly #stopDemand: () => void;
  readonly #writeSequences = new Map<string, bigint>();
  /** The generation that the status speaks of: a new one only once the device has been asked for its tags. */
  #reportedGeneration: number;
  #released = false;
  /** The present runner's right. Once false it stays so, since its samples have then missed changes. */
  #mayPoll = (): boolean => false;
  /** Set while no runner runs, to the end of the last one. */
  #halted: Promise<void> | undefined;
  #resuming = false;

  /** Throws if an address does not parse. */
  constructor(tenure: Tenure, assignment: Assignment) {
    this.#tenure = tenure;
    this.hold = tenure.hold;
    this.epoch = tenure.hold.epoch;
    this.assignment = assignment;
    this.#reportedGeneration = assignment.generation;
    this.#reporter = new HostReporter(tenure.bus, () =>
      this.active && this.hold.isCertain ? this.#hostRecord() : undefined,
    );
    this.#recorder = new JournalRecorder(assignment.device.name, this.epoch, () => this.#mayPoll());
    [this.runner, this.publisher] = this.#launch(0n);
    tenure.spool.add(this.#recorder);
    this.#stopDemand = tenure.bus.subscribe(demandSubject(assignment.device.name), (payload) =>
      this.demand(Demand.decode(payload)),
    );
  }

  get active(): boolean {
    return !this.#released && this.#mayPoll();
  }

  get layoutId(): string {
    const { layoutId } = this.assignment.device;
    return this.runner.discoveredId === '' ? layoutId : `${layoutId}+${this.runner.discoveredId}`;
  }

  demand({ consumer, tags }: Demand): void {
    if (this.#halted !== undefined) return;
    this.runner.setDemand(consumer, new Map(tags.map(({ name, intervalMs }) => [name, intervalMs])));
  }

  /** Closes the connection once the right to poll has ended, and opens another when it is back. */
  review(): void {
    if (this.#released || this.#resuming) return;
    if (this.#halted === undefined && !this.#mayPoll()) this.#halt(true);
    else if (this.#halted !== undefined && this.hold.mayResume(this.assignment.hasOneMaster)) void this.#resume();
  }

  /** The claim was stored anew. */
  confirm(stored: Stored): void {
    this.hold.confirm(stored);
    this.review();
    this.#reporter.check();
  }

  /** False for a request that repeats, or was overtaken by, another of the same caller. */
  admitWrite(caller: string, sequence: bigint): boolean {
    if (sequence <= (this.#writeSequences.get(caller) ?? 0n)) return false;
    this.#writeSequences.set(caller, sequence);
    return true;
  }

  /** Applies the difference alone: the connection stays unless its own settings changed. */
  async reassign(next: Assignment): Promise<void> {
    const before = this.assignment;
    const differs = (...keys: (keyof GenerationDevice)[]): boolean =>
      keys.some((key) => !isDeepStrictEqual(before.device[key], next.device[key]));
    const reconnects = differs(
      'protocol',
      'link',
      'settings',
      'backup',
      'connectDelayMs',
      'requestDelayMs',
      'concurrency',
    );
    const isPolled = this.#halted === undefined;
    // A runner parses the addresses, which a device that is paused would otherwise do only when it resumes.
    if (reconnects || !isPolled) next.host.check({ ...next.device, tags: next.tags });
    else if (differs('layoutId', 'scan', 'timeoutMs', 'probe') || !isDeepStrictEqual(before.sinkTags, next.sinkTags))
      this.#update(before, next);
    this.assignment = next;
    if (reconnects && isPolled) {
      this.#halt(!this.#mayPoll());
      await this.#resume();
    }
    const changed = !isDeepStrictEqual(before.device, next.device);
    void (reconnects || !isPolled ? Promise.resolve() : this.runner.settled).then(() => {
      if (this.assignment !== next) return;
      this.#reportedGeneration = next.generation;
      if (changed) this.#reporter.check();
    });
  }

  /** Resolves when nothing more can reach the device from this pod. */
  async release(parting: Parting): Promise<void> {
    this.#released = true;
    this.publisher.close();
    this.#recorder.end(parting === 'removed' ? Status.BadOutOfService : Status.BadNoCommunication);
    void this.#tenure.spool.flush();
    this.#stopDemand();
    this.#reporter.abandon();
    await (this.#halted ?? this.runner.stop(parting === 'taken'));
    if (parting === 'taken' || !this.hold.isCertain) return;
    const last = parting === 'moved' ? { ...this.#hostRecord(), detail: 'let go by its pod' } : undefined;
    await this.#reporter.close(last, this.assignment.device.name);
  }

  /** The frames that the update causes must name the new tag list. */
  #update(before: Assignment, next: Assignment): void {
    this.assignment = next;
    try {
      this.runner.update({ ...next.device, tags: next.tags, sinkTags: next.sinkTags });
    } catch (error) {
      this.assignment = before;
      throw error;
    }
  }

  #halt(abort: boolean): void {
    this.publisher.close();
    this.#recorder.detach(Status.BadNoCommunication);
    this.#halted = this.runner.stop(abort);
  }

  async #resume(): Promise<void> {
    this.#resuming = true;
    await this.#halted;
    this.#resuming = false;
    if (this.#released || !this.hold.mayPoll(this.assignment.hasOneMaster)) return;
    this.#halted = undefined;
    [this.runner, this.publisher] = this.#launch(this.publisher.sequence);
  }

  #launch(sequence: bigint): [DeviceRunner, FramePublisher] {
    const { device, tags, sinkTags, host, hasOneMaster } = this.assignment;
    const { hold, bus, published, reached } = this.#tenure;
    let isAllowed = true;
    const mayPoll = (): boolean => (isAllowed &&= hold.mayPoll(hasOneMaster));
    const runner = host.run({ ...device, tags, sinkTags }, { mayPoll, writeBar: () => hold.writeBar() });
    this.#mayPoll = mayPoll;
    const layoutId = (): string => this.layoutId;
    runner.onChange(() => {
      if (this.#tenure.heldBy() !== undefined && runner.status.state === 'Running') reached();
      this.#reporter.check();
    });
    this.#recorder.attach(runner);
    return [runner, new FramePublisher({ bus, runner, epoch: this.epoch, sequence, layoutId, mayPoll, published })];
  }

  #hostRecord(): HostRecord {
    const { status } = this.runner;
    const heldBy = status.state === 'Faulted' ? this.#tenure.heldBy() : undefined;
    const readOnly = this.hold.writeBar() === leaseNotPassed;
    const notes = [
      status.detail,
      heldBy && `${heldBy}, which had it before, does not answer and may still hold its connection`,
      readOnly && leaseNotPassed,
    ];
    return {
      ...status,
      detail: notes.filter(Boolean).join('; '),
      device: this.assignment.device.name,
      owner: this.#tenure.instance,
      generation: this.#reportedGeneration,
      reportedAt: Date.now(),
      ...(heldBy && { heldBy }),
      ...(readOnly && { readOnly }),
    };
  }
}
