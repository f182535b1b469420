import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { isNatsRefusing } from '../../libs/plant/generations/fleet-reporter.ts';
import { lacksRoom } from '../../libs/platform/bus/provision.ts';
import type { Bus, Layout } from '../../libs/platform/bus/types.ts';
import {
  bytesSetting,
  type Disk,
  logShareOf,
  measureDisk,
  mebibyte,
  reportDisk,
  stateOf,
} from '../../libs/platform/runtime/disk.ts';
import type { ServiceContext } from '../../libs/platform/runtime/service.ts';
import { warnOfDamage } from './damage-notice.ts';
import { type LogBudget, limitsWithin, usualLogBytes } from './log-budget.ts';
import { hasLostControl, mendPlant } from './mend-plant.ts';

const reviewMs = 1000;
const leastLogBytes = 16 * mebibyte;

export const storageSettings = z.object({
  natsDiskBytes: bytesSetting
    .refine((bytes) => bytes >= 64 * mebibyte, 'NATS needs 64Mi or more')
    .optional()
    .describe('The size of a disk that NATS has to itself, such as 8Gi. For a NATS on this machine, set `dataFolder`.'),
  logBudgetBytes: bytesSetting
    .refine((bytes) => bytes >= leastLogBytes, 'the logs need 16Mi or more')
    .optional()
    .describe('What the logs in NATS may take together, such as 500MB. Default: a quarter of the disk, up to 2112Mi.'),
  natsLeases: z
    .enum(['file', 'memory'])
    .default('file')
    .describe(
      'Where a lone NATS keeps leases. In memory no disk delays them, but after a restart of NATS a control plane must create them again.',
    ),
});

/** Creates the stores in NATS, and keeps the logs within what its disk has room for. */
export class Storage {
  readonly #context: ServiceContext<z.infer<typeof storageSettings>>;
  readonly #bus: Bus;
  readonly #layout: Layout;
  #disk: Disk | undefined;
  /** The most that was ever ours or free, so that a program which fills the disk for a while shrinks no log. */
  #roomBytes: number | undefined;
  /** Falls when NATS refuses a budget. */
  #ceilingBytes: number;
  #applied: LogBudget | undefined;

  constructor(context: ServiceContext<z.infer<typeof storageSettings>>, bus: Bus, layout: Layout) {
    this.#context = context;
    this.#bus = bus;
    this.#layout = layout;
    this.#ceilingBytes = usualLogBytes(layout);
  }

  /** Resolves once the stores exist. */
  async start(): Promise<void> {
    const [context, bus] = [this.#context, this.#bus];
    const { dataFolder, natsDiskBytes } = context.settings;
    if (dataFolder === undefined && natsDiskBytes !== undefined) {
      reportDisk(context, "NATS's disk", () => this.#disk ?? { sizeBytes: natsDiskBytes, freeBytes: natsDiskBytes });
    }
    context.addReadiness('nats', () => (bus.connected ? undefined : 'NATS is not connected'));
    context.addReadiness('storing', () => {
      const isFull = this.#disk !== undefined && stateOf(this.#disk) === 'full';
      return isFull || isNatsRefusing(context) ? 'NATS cannot store' : undefined;
    });
    context.addStatus('logBudget', () => this.#applied);
    // A cluster takes connections before it has elected a JetStream leader.
    while (!(await this.#review())) await sleep(500, undefined, { signal: context.signal });
    this.#keepReviewing();
    if (dataFolder !== undefined) await warnOfDamage(context, dataFolder);
    if (!(await hasLostControl(bus))) return;
    const outcome = await mendPlant(bus, { control: true });
    const notice = `NATS had lost records of the plant, and ${outcome}: check NATS's log, the users and the keys, then restart the control plane to end this warning`;
    context.log.error(notice);
    context.addWarning('damage', () => notice);
  }

  async #keepReviewing(): Promise<void> {
    const { signal } = this.#context;
    while (!signal.aborted) {
      // A NATS that has restarted may have lost stores.
      const reconnected = Promise.withResolvers<void>();
      const stopListening = this.#bus.onConnectionChange((connected) => {
        this.#applied = undefined;
        if (connected) reconnected.resolve();
      });
      await Promise.race([reconnected.promise, sleep(reviewMs, undefined, { ref: false })]);
      if (this.#bus.connected && !signal.aborted) await this.#review();
      stopListening();
    }
  }

  async #review(): Promise<boolean> {
    try {
      await this.#measure();
      if (!isDeepStrictEqual(this.#budget(), this.#applied)) await this.#apply();
      return true;
    } catch (err) {
      if (!this.#context.signal.aborted) this.#context.log.warn({ err }, 'waiting for JetStream');
      return false;
    }
  }

  async #measure(): Promise<void> {
    const { dataFolder, natsDiskBytes } = this.#context.settings;
    const heldBytes = async (): Promise<number> =>
      [...(await this.#bus.usage()).values()].reduce((sum, { bytes }) => sum + bytes, 0);
    if (dataFolder !== undefined) {
      this.#disk = await measureDisk(dataFolder);
      this.#roomBytes = Math.max(this.#roomBytes ?? this.#disk.freeBytes + (await heldBytes()), this.#disk.freeBytes);
    } else if (natsDiskBytes !== undefined) {
      this.#roomBytes = natsDiskBytes;
      this.#disk = { sizeBytes: natsDiskBytes, freeBytes: Math.max(0, natsDiskBytes - (await heldBytes())) };
    }
  }

  #budget(): LogBudget {
    const { logBudgetBytes } = this.#context.settings;
    // In steps, since each change of a limit is a write.
    const share = Math.floor(logShareOf(this.#roomBytes ?? Number.POSITIVE_INFINITY) / mebibyte) * mebibyte;
    return {
      bytes: logBudgetBytes ?? Math.min(share, this.#ceilingBytes),
      isSet: logBudgetBytes !== undefined,
      isPaused: this.#disk !== undefined && ['short', 'full'].includes(stateOf(this.#disk)),
    };
  }

  /** NATS tells nobody but its system account how much it may store, so a refusal is the only way to learn it. */
  async #apply(wasRefused = false): Promise<void> {
    const budget = this.#budget();
    const leasesInMemory = this.#context.settings.natsLeases === 'memory';
    const mayHalve = !budget.isSet && budget.bytes >= 2 * leastLogBytes;
    const provision = (): Promise<void> =>
      this.#bus.provision(this.#layout, { leasesInMemory, limitsOf: limitsWithin(this.#layout, budget) });
    try {
      // One log may have been refused the room that another was about to give up.
      await provision().catch((error: unknown) => (lacksRoom(error) ? provision() : Promise.reject(error)));
    } catch (cause) {
      if (!lacksRoom(cause)) throw cause;
      const mend = budget.isSet ? 'lower logBudgetBytes, or raise' : 'free some of its disk, or raise';
      if (!mayHalve) throw new Error(`NATS has no room for the logs: ${mend} its max_file_store`, { cause });
      this.#ceilingBytes = budget.bytes / 2;
      return this.#apply(true);
    }
    this.#applied = budget;
    if (!wasRefused || !mayHalve) return;
    // What just fits would leave control state no room.
    this.#ceilingBytes = budget.bytes / 2;
    await this.#apply();
  }
}
