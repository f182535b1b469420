import { type ChildProcess, spawn } from 'node:child_process';

// Each line of input lists the parent's children. When the input ends, the parent is gone, however it went, and the
// last list is killed. SIGKILL, because a frozen child takes no other signal and nothing that was acknowledged depends
// on an orderly stop. It is a shell, since another Node would hold 60 MB.
const script = 'trap "" INT TERM HUP; last=; while read -r line; do last=$line; done; kill -KILL $last';

/** Sees to it that no child outlives this process, even when that gets SIGKILL. */
export class Reaper {
  readonly #pids = new Set<number>();
  #process: ChildProcess = this.#spawn();
  #closed = false;

  watch(child: ChildProcess): void {
    const { pid } = child;
    if (pid === undefined) return;
    this.#pids.add(pid);
    this.#tell();
    child.once('exit', () => {
      this.#pids.delete(pid);
      this.#tell();
    });
  }

  async close(): Promise<void> {
    this.#closed = true;
    const reaper = this.#process;
    if (reaper.pid === undefined || reaper.exitCode !== null || reaper.signalCode !== null) return;
    reaper.stdin?.end();
    reaper.kill('SIGCONT');
    await new Promise((resolve) => reaper.once('close', resolve));
  }

  #tell(): void {
    this.#process.stdin?.write(`${[...this.#pids].join(' ')}\n`);
  }

  #spawn(): ChildProcess {
    // In a process group of its own, so that it survives a signal to the whole of ours.
    const reaper = spawn('/bin/sh', ['-c', script, 'reaper'], { stdio: ['pipe', 'ignore', 'ignore'], detached: true });
    // Windows has no such shell, and ends a process's children by itself. Any other failure ends in 'close'.
    reaper.on('error', (error: NodeJS.ErrnoException) => {
      this.#closed ||= error.code === 'ENOENT';
    });
    reaper.stdin.on('error', () => {});
    reaper.once('close', () => setTimeout(() => this.#replace(), 100).unref());
    return reaper;
  }

  #replace(): void {
    if (this.#closed) return;
    this.#process = this.#spawn();
    this.#tell();
  }
}
