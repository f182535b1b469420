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
import { FramePublisher } from './frame-publisher.ts';
import type { HistoryOutbox } from './history-outbox.ts';
import { HistoryRecorder } from './history-recorder.ts';
import { HostReporter } from './host-reporter.ts';

/** A device as one generation has it, with all that running it needs. */
export interface Assignment {
  readonly generation: number;
  readonly device: GenerationDevice;
  readonly tags: readonly TagConfig[];
  readonly host: DeviceHost;
}

export interface Tenure {
  readonly bus: Bus;
  readonly history: HistoryOutbox;
  readonly instance: string;
  /** The claim's revision. */
  readonly epoch: bigint;
  /** False from the moment that the lease under which the claim was made may have passed on. */
  mayAct(): boolean;
  published(): void;
}

/** Why a pod lets a device go. */
export type Parting = 'moved' | 'removed' | 'lease lost';

/** A device under this pod's claim: its runner, its frames and its host status. */
export class OwnedDevice {
  readonly epoch: bigint;
  assignment: Assignment;
  runner: DeviceRunner;
  publisher: FramePublisher;
  readonly #tenure: Tenure;
  readonly #reporter: HostReporter;
  readonly #recorder: HistoryRecorder;
  readonly #stopDemand: () => void;
  readonly #writeSequences = new Map<string, bigint>();
  /** The generation that the status speaks of: a new one only once the device has been asked for its tags. */
  #reportedGeneration: number;
  #released = false;

  /** Throws if an address does not parse. */
  constructor(tenure: Tenure, assignment: Assignment) {
    this.#tenure = tenure;
    this.epoch = tenure.epoch;
    this.assignment = assignment;
    this.#reportedGeneration = assignment.generation;
    this.#reporter = new HostReporter(tenure.bus, () => (this.active ? this.#hostRecord() : undefined));
    this.#recorder = new HistoryRecorder(assignment.device.name, tenure.epoch, tenure.mayAct);
    [this.runner, this.publisher] = this.#launch(0n);
    tenure.history.add(this.#recorder);
    this.#stopDemand = tenure.bus.subscribe(demandSubject(assignment.device.name), (payload) => {
      const { consumer, tags } = Demand.decode(payload);
      this.runner.setDemand(consumer, new Map(tags.map(({ name, intervalMs }) => [name, intervalMs])));
    });
  }

  get active(): boolean {
    return !this.#released && this.#tenure.mayAct();
  }

  get layoutId(): string {
    const { layoutId } = this.assignment.device;
    return this.runner.discoveredId === '' ? layoutId : `${layoutId}+${this.runner.discoveredId}`;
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
    const reconnects = differs('protocol', 'link', 'settings');
    if (reconnects) {
      this.publisher.close();
      this.#recorder.detach(Status.BadNoCommunication);
      await this.runner.stop();
      if (this.#released) return;
    }
    this.assignment = next;
    try {
      if (reconnects) [this.runner, this.publisher] = this.#launch(this.publisher.sequence);
      else if (differs('layoutId', 'scan', 'timeoutMs', 'probe'))
        this.runner.update({ ...next.device, tags: next.tags });
    } catch (error) {
      this.assignment = before;
      if (reconnects) [this.runner, this.publisher] = this.#launch(this.publisher.sequence);
      throw error;
    }
    const changed = !isDeepStrictEqual(before.device, next.device);
    void (reconnects ? Promise.resolve() : this.runner.settled).then(() => {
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
    void this.#tenure.history.flush();
    this.#stopDemand();
    this.#reporter.abandon();
    await this.runner.stop(parting === 'lease lost');
    if (!this.#tenure.mayAct()) return;
    const last = parting === 'moved' ? { ...this.#hostRecord(), detail: 'let go by its pod' } : undefined;
    await this.#reporter.close(last, this.assignment.device.name);
  }

  #launch(sequence: bigint): [DeviceRunner, FramePublisher] {
    const { device, tags, host } = this.assignment;
    const runner = host.run({ ...device, tags });
    const layoutId = (): string => this.layoutId;
    runner.onChange(() => this.#reporter.check());
    this.#recorder.attach(runner);
    return [runner, new FramePublisher({ ...this.#tenure, runner, sequence, layoutId })];
  }

  #hostRecord(): HostRecord {
    const { name: device } = this.assignment.device;
    const { instance: owner } = this.#tenure;
    return { ...this.runner.status, device, owner, generation: this.#reportedGeneration, reportedAt: Date.now() };
  }
}
