import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../../libs/core/values/status.ts';
import { controlBucket } from '../../../libs/plant/generations/stores.ts';
import { openBus } from '../../../libs/platform/bus/connect.ts';
import { BusError } from '../../../libs/platform/bus/session.ts';
import type { Bus } from '../../../libs/platform/bus/types.ts';
import type { Child } from '../../../libs/platform/runtime/child.ts';
import { createLogger } from '../../../libs/platform/runtime/log.ts';
import { endsWithin } from '../../../libs/platform/runtime/shutdown.ts';
import { apiKeysBucket, usersBucket } from '../../../libs/security/auth/stores.ts';
import { layout } from '../services.ts';
import { LastGood } from './damage/last-good.ts';
import { Repair } from './damage/repair.ts';
import type { DataFolder } from './data-folder.ts';
import { DiskGuard } from './disk-guard.ts';
import type { Journal } from './journal.ts';
import { type Credentials, createCredentials, natsSpec, ownLogin } from './nats.ts';
import type { Supervisor } from './supervisor.ts';

const tendMs = 1000;
const retryMs = 250;
/** Making every store takes over a minute where a sync takes over a second. */
const openingMs = 300_000;
const lastCopyMs = 5000;

/** The nats-server of a data folder: checked for damage before each start, provisioned, and copied as it changes. */
export class LocalNats {
  readonly credentials: Credentials = createCredentials();
  readonly #folder: DataFolder;
  readonly #journal: Journal;
  readonly #lastGood: LastGood;
  readonly #repair: Repair;
  readonly #guard: DiskGuard;
  readonly #closing = new AbortController();
  #child: Child | undefined;
  #bus: Bus | undefined;
  /** Counts the starts of the server. `#readyAt` is the one whose stores are known to be made and mended. */
  #starts = 0;
  #readyAt = 0;
  #wake = Promise.withResolvers<void>();
  #tending: Promise<void> | undefined;

  constructor(folder: DataFolder, journal: Journal) {
    this.#folder = folder;
    this.#journal = journal;
    this.#lastGood = new LastGood(folder);
    this.#repair = new Repair(folder, this.#lastGood, journal);
    this.#guard = new DiskGuard(folder, journal, () => this.#child?.kill());
  }

  /** Until `open` has resolved, no service may read the stores. */
  get isDamaged(): boolean {
    return this.#repair.isPending;
  }

  /** Resolves to its URL. */
  async start(supervisor: Supervisor): Promise<string> {
    const beforeStart = async (): Promise<void> => {
      this.#starts++;
      this.#guard.isStuck = false;
      await this.#folder.withRoom(() => this.#repair.begin());
    };
    const onWriteError = (): void => {
      this.#guard.isStuck = true;
    };
    this.#child = supervisor.start(natsSpec(this.#folder, this.credentials, { beforeStart, onWriteError }));
    this.#guard.run(this.#closing.signal);
    return (await this.#child.started).nats ?? '';
  }

  /** Resolves once the stores exist and are mended. */
  async open(): Promise<Bus> {
    const { signal } = this.#closing;
    const url = this.#child?.endpoints?.nats ?? '';
    const bus = await openBus({
      url,
      ...ownLogin(this.credentials),
      name: 'up',
      log: createLogger('up', 'silent'),
      signal,
    });
    this.#bus = bus;
    for (const deadline = performance.now() + openingMs; this.#readyAt !== this.#starts; ) {
      await this.#prepare(bus).catch(async (error: unknown) => {
        if (!(error instanceof BusError) || performance.now() > deadline) throw error;
        this.#journal.write('up', { level: 'warn', text: `waiting for NATS and its disk: ${messageOf(error)}` });
        await sleep(retryMs, undefined, { signal });
      });
    }
    const wake = (): void => this.#wake.resolve();
    bus.onConnectionChange(wake);
    for (const spec of [controlBucket, usersBucket, apiKeysBucket]) bus.bucket(spec).watch(wake);
    this.#tending = this.#tend(bus);
    return bus;
  }

  /** Not a part of `open`, because a restore that was interrupted looks the same, and must be free to start again. */
  mendControl(bus: Bus): Promise<void> {
    return this.#repair.mendControl(bus);
  }

  /** Brings the last good copy up to date, if that is quickly done. The server is the supervisor's to stop. */
  async close(limitMs = lastCopyMs): Promise<void> {
    this.#closing.abort();
    this.#wake.resolve();
    if (this.#bus?.connected) await endsWithin(this.#tending, limitMs);
    await this.#bus?.close();
  }

  async #prepare(bus: Bus): Promise<void> {
    const start = this.#starts;
    await bus.provision(layout, { leasesInMemory: true });
    await this.#folder.withRoom(() => this.#repair.finish(bus));
    this.#readyAt = start;
  }

  async #tend(bus: Bus): Promise<void> {
    for (let isLast = false; !isLast; ) {
      isLast = this.#closing.signal.aborted;
      this.#wake = Promise.withResolvers();
      try {
        // The services need their leases back even while the control plane is down.
        if (this.#readyAt !== this.#starts) await this.#prepare(bus);
        const start = this.#readyAt;
        await this.#lastGood.update(bus, () => start === this.#starts && !this.#guard.isStuck, isLast);
      } catch (error) {
        const level = error instanceof BusError ? 'debug' : 'warn';
        this.#journal.write('up', { level, text: `cannot update the last good copy: ${messageOf(error)}` });
      }
      const pauseMs = this.#readyAt === this.#starts ? tendMs : retryMs;
      if (!this.#closing.signal.aborted) await endsWithin(this.#wake.promise, pauseMs);
    }
  }
}
