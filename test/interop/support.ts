// Runs Python with the peers of requirements.txt, from one virtual environment that the first use makes.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { packageRoot } from '../../libs/platform/runtime/product.ts';
import { type ProgramOptions, type RunOptions, runProgram, spawnProgram } from '../support/program.ts';

export const venvPath = join(packageRoot, '.cache', 'interop');

/** Exists once `installPeers` has run. */
export const pythonPath = join(venvPath, 'bin', 'python');

const requirements = join(import.meta.dirname, 'requirements.txt');
const stamp = join(venvPath, 'installed.txt');

// It runs under a lock, and looks at the stamp again: another process may have installed meanwhile.
const installScript = `set -e
venv=$1 requirements=$2 stamp=$3
if cmp -s "$requirements" "$stamp"; then exit; fi
[ -x "$venv/bin/pip" ] || python3 -m venv --clear "$venv"
cp "$requirements" "$stamp.next"
"$venv/bin/python" -m pip install --quiet --disable-pip-version-check -r "$stamp.next"
mv "$stamp.next" "$stamp"`;

/** Brings the environment up to date. Any number of processes may call it at once. */
export function installPeers(): void {
  if (existsSync(stamp) && readFileSync(stamp).equals(readFileSync(requirements))) return;
  mkdirSync(dirname(venvPath), { recursive: true });
  const args = [`${venvPath}.lock`, 'sh', '-c', installScript, 'install-peers', venvPath, requirements, stamp];
  execFileSync('flock', args, { stdio: ['ignore', 'inherit', 'inherit'] });
}

/** Starts Python, with unbuffered output, and leaves it running. `args` start with a script's path, or `-m`. */
export function spawnPython(args: readonly string[], options?: ProgramOptions) {
  installPeers();
  return spawnProgram(pythonPath, ['-u', ...args], options);
}

/** Runs Python to its end. */
export function runPython(args: readonly string[], options?: RunOptions) {
  installPeers();
  return runProgram(pythonPath, ['-u', ...args], options);
}
