import { spawnSync } from 'node:child_process';
import { packageRoot } from '../libs/platform/runtime/product.ts';

/** Runs a command in the package's folder. If it fails, so does this process. */
export function runCommand(command: string, args: readonly string[]): void {
  const { status, error } = spawnSync(command, args, { cwd: packageRoot, stdio: 'inherit' });
  if (status === 0) return;
  console.error(`${[command, ...args].join(' ')} failed${error ? `: ${error.message}` : ''}`);
  process.exit(status ?? 1);
}
