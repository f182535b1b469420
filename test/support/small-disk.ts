import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmdirSync, statfsSync } from 'node:fs';
import { open, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { runProgram } from './program.ts';

export type SmallDisk = Awaited<ReturnType<typeof createSmallDisk>>;

/** A tmpfs in a mount namespace of its own, which ends with this process at the latest. It needs root. */
export async function createSmallDisk(megabytes: number) {
  const path = mkdtempSync(join(tmpdir(), 'tagbridge-disk-'));
  const script = `mount -t tmpfs -o size=${megabytes}m tmpfs "$0" && echo mounted && exec cat`;
  const holder = spawn('unshare', ['--mount', '--propagation', 'private', 'sh', '-c', script, path], {
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  const ended = once(holder, 'close');
  const mounted = await Promise.race([once(holder.stdout, 'data'), ended.then(() => undefined)]);
  if (!mounted) throw new Error('cannot mount a tmpfs: this test needs root');

  /** How this process reaches a file on the disk. SQLite cannot open such a path. */
  const reach = (file: string): string => `/proc/${holder.pid}/root${file}`;
  const filler = reach(join(path, 'filler'));

  function freeBytes(): number {
    const { bavail, bsize } = statfsSync(reach(path));
    return bavail * bsize;
  }

  return {
    /** Where programs that are started `through` it find the disk. */
    path,
    /** For the option of that name of `spawnProgram`. */
    through: ['nsenter', `--mount=/proc/${holder.pid}/ns/mnt`, `--wd=${process.cwd()}`],
    reach,
    freeBytes,
    /** Takes all that is free now but `leaveBytes`, as another program would. */
    async fill(leaveBytes = 0): Promise<void> {
      const file = await open(filler, 'a');
      // Far quicker than writing as much. It fails if something else has taken room meanwhile.
      const bulk = freeBytes() - leaveBytes - 2 ** 22;
      if (bulk > 0) await runProgram('fallocate', [`--offset=${(await file.stat()).size}`, `--length=${bulk}`, filler]);
      const zeros = Buffer.alloc(2 ** 22);
      try {
        for (let room = freeBytes(); room > leaveBytes; room = freeBytes()) {
          await file.write(zeros, 0, Math.min(zeros.length, room - leaveBytes));
        }
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code !== 'ENOSPC') throw error;
      } finally {
        await file.close();
      }
    },
    /** Gives back what `fill` took. */
    free: (): Promise<void> => rm(filler, { force: true }),
    async close(): Promise<void> {
      holder.stdin.end();
      await ended;
      rmdirSync(path);
    },
  };
}
