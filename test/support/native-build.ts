// Programs that tests need and npm does not have. Each is built once for a machine.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, renameSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';

/** Outside the checkout, so that every clone shares one build. */
export const cacheFolder = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'tagbridge');

/** The folder for what is built from these files. */
export function buildFolder(name: string, sources: readonly string[]): string {
  const hash = createHash('sha256');
  for (const source of sources) hash.update(readFileSync(source));
  return join(cacheFolder, `${name}-${hash.digest('hex').slice(0, 16)}`);
}

/** `build` writes to the path that it is given, so a build that is cut short leaves nothing to pass for whole. */
export function buildOnce(path: string, build: (output: string) => void): string {
  if (existsSync(path)) return path;
  console.error(`Building ${path}. This can take minutes, once.`);
  mkdirSync(dirname(path), { recursive: true });
  build(`${path}.${process.pid}`);
  renameSync(`${path}.${process.pid}`, path);
  return path;
}

/** Runs a compiler, and gives what it printed. */
export function compile(command: string, args: readonly string[], cwd: string): string {
  const env = { ...process.env, CGO_ENABLED: '0' };
  const { status, error, stdout } = spawnSync(command, args, { cwd, env, stdio: ['ignore', 'pipe', 'inherit'] });
  if (status !== 0) throw new Error(error ? `${command} is needed (${error.message})` : `${command} failed`);
  return stdout.toString();
}

/** No inlining and no debug tables: a program builds sooner, and no test needs its speed. */
export function goBuild(moduleFolder: string, source: string, output: string, flags: readonly string[] = []): void {
  const quickly = ['-gcflags=all=-l -dwarf=false', '-ldflags=-s -w'];
  compile('go', ['build', ...quickly, ...flags, '-o', output, source], moduleFolder);
}
