import { type ChildProcess, spawn } from 'node:child_process';
import { extname, join } from 'node:path';

const script = join(import.meta.dirname, `reaper-process${extname(import.meta.filename)}`);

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
    if (reaper.exitCode !== null || reaper.signalCode !== null) return;
    reaper.stdin?.end();
    reaper.kill('SIGCONT');
    await new Promise((resolve) => reaper.once('close', resolve));
  }

  #tell(): void {
    this.#process.stdin?.write(`${JSON.stringify([...this.#pids])}\n`);
  }

  #spawn(): ChildProcess {
    // In a process group of its own, so that it survives a signal to the whole of ours.
    const reaper = spawn(process.execPath, [script], { stdio: ['pipe', 'ignore', 'ignore'], detached: true });
    // A failure of either kind ends in 'close'.
    reaper.on('error', () => {});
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
