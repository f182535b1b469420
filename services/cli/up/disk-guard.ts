import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../../libs/core/values/status.ts';
import { type DiskState, describeDisk, measureDisk, stateOf } from '../../../libs/platform/runtime/disk.ts';
import type { DataFolder } from './data-folder.ts';
import type { Journal } from './journal.ts';

const checkMs = 250;
/** For a disk that refuses writes though it has room. */
const betweenRestartsMs = 10_000;

/** Says when the data folder's disk fills, finds NATS room, and has it store again. */
export class DiskGuard {
  /** After a failed write, nats-server answers no write to that stream until it is restarted. */
  isStuck = false;
  readonly #folder: DataFolder;
  readonly #journal: Journal;
  readonly #restartNats: () => void;
  #said: DiskState = 'fine';
  #restartAt = 0;

  constructor(folder: DataFolder, journal: Journal, restartNats: () => void) {
    this.#folder = folder;
    this.#journal = journal;
    this.#restartNats = restartNats;
  }

  async run(signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      await this.#check().catch((error: unknown) => {
        this.#journal.write('up', { level: 'warn', text: `cannot watch the disk: ${messageOf(error)}` });
      });
      await sleep(checkMs, undefined, { signal }).catch(() => undefined);
    }
  }

  async #check(): Promise<void> {
    const { ballast } = this.#folder;
    const path = this.#folder.path('.');
    const disk = await measureDisk(path);
    const state = stateOf(disk);
    if (state !== this.#said) {
      const text = describeDisk(`the disk of ${path}`, disk);
      this.#journal.say(text ? 'warn' : 'info', text ?? `the disk of ${path} has room again`);
      this.#said = state;
    }
    if (state === 'full') return void (await ballast.release(false));
    if (this.isStuck && performance.now() >= this.#restartAt) {
      this.#journal.say('warn', 'restarting nats, which has stored nothing since a write failed');
      this.#restartAt = performance.now() + betweenRestartsMs;
      this.#restartNats();
    }
    await ballast.refill(disk);
  }
}
