// A wrong wall clock for chosen processes. The machine's clock is never touched, and monotonic clocks run on.
import {
  closeSync,
  ftruncateSync,
  mkdtempSync,
  openSync,
  readFileSync,
  rmSync,
  writeFileSync,
  writeSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { buildFolder, buildOnce, compile, goBuild } from './native-build.ts';

export const tenYearsMs = 3652 * 86_400_000;
/** The offset of a machine that has just booted without a battery for its clock. */
export const in1970 = (): number => 60_000 - Date.now();

/** Linux has no larger process id. */
const mostPids = 2 ** 22;
const sources = join(import.meta.dirname, 'clock');
const folder = buildFolder(
  'clock',
  ['offset.c', 'offset.go.txt', 'go.sum'].map((name) => join(sources, name)),
);

export type WrongClock = ReturnType<typeof createWrongClock>;

/**
 * Every process that is started with `env`, and its children, has this clock: in JavaScript, in OpenSSL and in NATS.
 * They map one sparse file of offsets, the first for all and then one for each process id, so a step is seen at once.
 * The first use on a machine needs a C compiler and Go.
 */
export function createWrongClock(offsetMs = 0) {
  const scratch = mkdtempSync(join(tmpdir(), 'tagbridge-clock-'));
  const path = join(scratch, 'offsets');
  const file = openSync(path, 'w');
  ftruncateSync(file, 8 * (mostPids + 1));
  const write = (slot: number, ms: number): void =>
    void writeSync(file, BigInt64Array.of(BigInt(Math.round(ms)) * 1_000_000n), 0, 8, 8 * slot);
  write(0, offsetMs);

  return {
    env: { WRONG_CLOCK_FILE: path, LD_PRELOAD: buildLibrary(), TAGBRIDGE_NATS_SERVER: buildNatsServer() },
    /** Steps all the processes to this far from the machine's clock. 0 sets them right. */
    set: (ms: number): void => write(0, ms),
    /** Steps one process to this far from the others. */
    setFor: (pid: number, ms: number): void => write(pid, ms),
    close(): void {
      closeSync(file);
      rmSync(scratch, { recursive: true, force: true });
    },
  };
}

function buildLibrary(): string {
  return buildOnce(join(folder, 'offset.so'), (output) =>
    compile('cc', ['-shared', '-fPIC', '-O2', '-o', output, 'offset.c', '-ldl'], sources),
  );
}

/** Go asks the kernel for the time, past any library. So this is NATS's own source, with `time.Now` overlaid. */
function buildNatsServer(): string {
  return buildOnce(join(folder, 'nats-server'), (output) => {
    const time = join(compile('go', ['env', 'GOROOT'], sources).trim(), 'src', 'time');
    const original = readFileSync(join(time, 'time.go'), 'utf8');
    const shifted = original.replace(/(func Now\(\) Time \{\s+sec, nsec, mono := )runtimeNow/, '$1shiftedNow');
    if (shifted === original) throw new Error('time.Now of this version of Go is not as expected');
    const [source, overlay] = [`${output}.go`, `${output}.json`];
    const replaced = { [join(time, 'time.go')]: source, [join(time, 'offset.go')]: join(sources, 'offset.go.txt') };
    writeFileSync(source, shifted);
    writeFileSync(overlay, JSON.stringify({ Replace: replaced }));
    goBuild(sources, 'github.com/nats-io/nats-server/v2', output, ['-overlay', overlay]);
    for (const each of [source, overlay]) rmSync(each);
  });
}
