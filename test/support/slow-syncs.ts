// A worn SD card, by strace's fault injection. nats-server is Go, so no preloaded library would reach it.
import { readFileSync } from 'node:fs';
import { descendantsOf, isRunning } from './processes.ts';
import { spawnProgram } from './program.ts';
import { waitFor } from './wait.ts';

function straceFlags(delayMs: number): string[] {
  const calls = 'fsync,fdatasync';
  return ['-f', '-qq', '-o/dev/null', `--trace=${calls}`, `--inject=${calls}:delay_enter=${delayMs}ms`];
}

/** For the option `through` of `spawnProgram`: each sync of the program and its children is slow, for good. */
export function withSlowSyncs(delayMs = 1200): string[] {
  return ['strace', '-D', '--seccomp-bpf', ...straceFlags(delayMs)];
}

/**
 * Slows each sync of running processes that this one started, and of all their children, until the function that it
 * gives is called. Meanwhile their other system calls are a little slower too.
 */
export async function slowSyncs(roots: readonly number[], delayMs = 1200): Promise<() => Promise<void>> {
  const pids = roots.flatMap((root) => [root, ...descendantsOf(root).map(({ pid }) => pid)]);
  const strace = spawnProgram('strace', [...straceFlags(delayMs), ...pids.map((pid) => `--attach=${pid}`)]);
  const isTraced = (pid: number): boolean =>
    readFileSync(`/proc/${pid}/status`, 'utf8').includes(`TracerPid:\t${strace.child.pid}\n`);
  await waitFor('strace to attach', () => pids.filter(isRunning).every(isTraced)).catch(async (cause) => {
    throw new Error(`strace did not attach: ${(await strace.stop('SIGKILL')).stderr}`, { cause });
  });
  // Asked to stop, strace lets go of each thread in turn, and waits for ever if a process ends meanwhile.
  return async () => void (await strace.stop('SIGKILL'));
}
