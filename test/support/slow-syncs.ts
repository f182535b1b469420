// A worn SD card. nats-server is Go, so no preloaded library would reach it, and a tracer would slow every other call.
import { closeSync, mkdtempSync, openSync, rmSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { buildFolder, buildOnce, compile } from './native-build.ts';

const sources = join(import.meta.dirname, 'syncs');

export type SlowSyncs = ReturnType<typeof createSlowSyncs>;

/** Each sync of a program that is started `through` it, and of its children, takes this much longer. It needs a C compiler. */
export function createSlowSyncs(delayMs = 0) {
  const launcher = buildOnce(join(buildFolder('syncs', [join(sources, 'slow.c')]), 'slow'), (output) =>
    compile('cc', ['-O2', '-pthread', '-o', output, 'slow.c'], sources),
  );
  const scratch = mkdtempSync(join(tmpdir(), 'tagbridge-syncs-'));
  const path = join(scratch, 'delay');
  const file = openSync(path, 'w');
  const set = (ms: number): void => void writeSync(file, Uint32Array.of(ms), 0, 4, 0);
  set(delayMs);

  return {
    /** For the option of that name of `spawnProgram`. */
    through: [launcher, path],
    /** For the syncs that begin from now on. */
    set,
    close(): void {
      closeSync(file);
      rmSync(scratch, { recursive: true, force: true });
    },
  };
}
