import { readdirSync, readFileSync } from 'node:fs';

/** The fields after the program's name. `task` is a process's id, or a thread's folder in /proc. */
function statOf(task: number | string) {
  return readFileSync(`/proc/${task}/stat`, 'utf8')
    .replace(/^.*\) /s, '')
    .split(' ');
}

function readProcess(pid: number) {
  try {
    const { 0: state, 1: parent, 17: threads } = statOf(pid);
    const command = readFileSync(`/proc/${pid}/cmdline`, 'utf8').replaceAll('\0', ' ');
    // The first thread turns zombie while the others may still hold the process's sockets and locks.
    return state === 'Z' && threads === '1' ? undefined : { pid, parent: Number(parent), command };
  } catch {
    return undefined;
  }
}

/** A zombie has ended: in a container there may be nobody to collect it. */
export function isRunning(pid: number): boolean {
  return readProcess(pid) !== undefined;
}

/** The children of a process, and theirs, from Linux's /proc. */
export function descendantsOf(root: number) {
  const all = readdirSync('/proc').flatMap((name) => (/^\d+$/.test(name) ? (readProcess(Number(name)) ?? []) : []));
  const found = all.filter(({ parent }) => parent === root);
  for (const { pid } of found) found.push(...all.filter(({ parent }) => parent === pid));
  return found;
}

/** User and system time of all its threads so far. Linux reports it in hundredths of a second. */
export function cpuSecondsOf(pid: number): number {
  const fields = statOf(pid);
  return (Number(fields[11]) + Number(fields[12])) / 100;
}

/** Returns once the process has stopped. Its other threads run on, and answer, until one has taken the signal. */
export function freeze(pid: number): void {
  process.kill(pid, 'SIGSTOP');
  const runs = (thread: string): boolean => {
    try {
      return !'TZX'.includes(statOf(`${pid}/task/${thread}`)[0]);
    } catch {
      return false;
    }
  };
  const deadline = performance.now() + 30_000;
  while (readdirSync(`/proc/${pid}/task`).some(runs)) {
    if (performance.now() > deadline) throw new Error(`process ${pid} did not stop`);
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
  }
}
