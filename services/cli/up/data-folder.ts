import { mkdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { DatabaseSync } from 'node:sqlite';
import { z } from 'zod';
import { messageOf } from '../../../libs/core/values/status.ts';
import { measureDisk, stateOf } from '../../../libs/platform/runtime/disk.ts';
import { Ballast } from './ballast.ts';
import { codeOf, unlessMissing } from './files.ts';

const stateFile = 'up.json';
/** Only a centre's folder has it. It is not a part of up.json, which may be deleted. */
export const centreFile = 'centre.json';
const sqliteBusy = 5;
const noRoom = ['ENOSPC', 'EDQUOT'];

const stateSchema = z.object({
  format: z.literal(1),
  /** Of the `up` that ran last. */
  pid: z.number().optional(),
  /** The administrator's key. It stays the same from run to run, so that scripts can keep it. */
  apiKey: z.string().optional(),
  /** Where the demo's simulators, MES and broker last listened. */
  demoPorts: z.record(z.string(), z.number()).optional(),
});

export type UpState = z.infer<typeof stateSchema>;

/** The folder of `--data`, held by one `up` at a time. */
export class DataFolder {
  state: UpState = { format: 1 };
  readonly ballast: Ballast;
  readonly #root: string;
  readonly #awaitRoom: ((problem: string) => Promise<void>) | undefined;
  #lock: DatabaseSync | undefined;

  /** `awaitRoom` passes the time between tries on a full disk. Without it, a full disk is an error. */
  constructor(root: string, awaitRoom?: (problem: string) => Promise<void>) {
    this.#root = resolve(root);
    this.#awaitRoom = awaitRoom;
    this.ballast = new Ballast(this.path('ballast'));
  }

  async open(): Promise<void> {
    try {
      await this.withRoom(() => mkdir(this.#root, { recursive: true, mode: 0o700 }));
      // Node has no file lock but SQLite's. The system frees it with the process, so no crash leaves it stale.
      this.#lock = new DatabaseSync(this.path('up.lock'));
      this.#lock.exec('PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE');
    } catch (cause) {
      if ((cause as { errcode?: number }).errcode !== sqliteBusy) {
        throw new Error(`cannot use the data folder ${this.#root}: ${messageOf(cause)}`, { cause });
      }
      const { pid } = await this.#readState();
      const command = (await this.read(centreFile)) ? 'central' : 'up';
      const holder = `another "tagbridge ${command}"${pid ? ` (process ${pid})` : ''}`;
      throw new Error(`the data folder ${this.#root} is in use by ${holder}: stop that, or pick another with --data`, {
        cause,
      });
    }
    this.state = await this.#readState();
    if (stateOf(await measureDisk(this.#root)) === 'full') await this.ballast.release(true);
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
    await this.withRoom(() => this.write(stateFile, `${JSON.stringify(this.state, null, 2)}\n`));
  }

  /** Undefined if there is no such file. */
  read(name: string): Promise<Buffer | undefined> {
    return unlessMissing(readFile(this.path(name)));
  }

  /** For the owner's eyes only, and whole or not at all. What is there already needs no room and no sync. */
  async write(name: string, content: string | Buffer): Promise<void> {
    if ((await this.read(name))?.equals(Buffer.from(content))) return;
    const draft = this.path(`${name}.new`);
    await mkdir(dirname(draft), { recursive: true, mode: 0o700 });
    await writeFile(draft, content, { mode: 0o600, flush: true }).catch(async (error: unknown) => {
      await rm(draft, { force: true });
      throw error;
    });
    await rename(draft, this.path(name));
  }

  /** For what a start cannot do without: on a full disk it uses the ballast up, and then waits. */
  async withRoom<T>(work: () => Promise<T>): Promise<T> {
    for (;;) {
      try {
        return await work();
      } catch (cause) {
        if (!noRoom.includes(codeOf(cause) ?? '')) throw cause;
        if (await this.ballast.release(true)) continue;
        const problem = `the disk of ${this.#root} is full: free some space`;
        if (!this.#awaitRoom) throw new Error(problem, { cause });
        await this.#awaitRoom(problem);
      }
    }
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
