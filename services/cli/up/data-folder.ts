import { mkdir, readFile, rename, writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { DatabaseSync } from 'node:sqlite';
import { z } from 'zod';
import { messageOf } from '../../../libs/core/values/status.ts';

const stateFile = 'up.json';
const sqliteBusy = 5;

const stateSchema = z.object({
  format: z.literal(1),
  /** Of the `up` that ran last. */
  pid: z.number().optional(),
  /** The administrator's key. It stays the same from run to run, so that scripts can keep it. */
  apiKey: z.string().optional(),
  /** Where the demo's simulators last listened, by group. */
  demoPorts: z.record(z.string(), z.number()).optional(),
});

export type UpState = z.infer<typeof stateSchema>;

/** The folder of `--data`, held by one `up` at a time. */
export class DataFolder {
  state: UpState = { format: 1 };
  readonly #root: string;
  #lock: DatabaseSync | undefined;

  constructor(root: string) {
    this.#root = resolve(root);
  }

  async open(): Promise<void> {
    try {
      await mkdir(this.#root, { recursive: true, mode: 0o700 });
      // Node has no file lock but SQLite's. The system frees it with the process, so no crash leaves it stale.
      this.#lock = new DatabaseSync(this.path('up.lock'));
      this.#lock.exec('PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE');
    } catch (cause) {
      if ((cause as { errcode?: number }).errcode !== sqliteBusy) {
        throw new Error(`cannot use the data folder ${this.#root}: ${messageOf(cause)}`, { cause });
      }
      const { pid } = await this.#readState();
      const holder = `another "tagbridge up"${pid ? ` (process ${pid})` : ''}`;
      throw new Error(`the data folder ${this.#root} is in use by ${holder}: stop that, or pick another with --data`, {
        cause,
      });
    }
    this.state = await this.#readState();
    await this.save({ pid: process.pid });
  }

  close(): void {
    this.#lock?.close();
  }

  path(name: string): string {
    return join(this.#root, name);
  }

  async save(change: Partial<UpState>): Promise<void> {
    this.state = { ...this.state, ...change };
    await this.write(stateFile, `${JSON.stringify(this.state, null, 2)}\n`);
  }

  /** For the owner's eyes only, and whole or not at all. */
  async write(name: string, text: string): Promise<void> {
    const draft = this.path(`${name}.new`);
    await writeFile(draft, text, { mode: 0o600, flush: true });
    await rename(draft, this.path(name));
  }

  async #readState(): Promise<UpState> {
    const path = this.path(stateFile);
    try {
      return stateSchema.parse(JSON.parse(await readFile(path, 'utf8')));
    } catch (cause) {
      if ((cause as NodeJS.ErrnoException).code === 'ENOENT') return { format: 1 };
      throw new Error(`${path} is damaged or from a newer Tagbridge; deleting it keeps the stored plant`, { cause });
    }
  }
}
