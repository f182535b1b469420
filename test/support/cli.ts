import { commandPath } from '../../libs/platform/runtime/product.ts';
import { type ProgramOptions, type RunOptions, runProgram, spawnProgram } from './program.ts';

export type { ProgramOptions as CliOptions, ProgramResult as CliResult } from './program.ts';

/** Starts `tagbridge` and leaves it running. */
export function spawnCli(args: readonly string[], options?: ProgramOptions) {
  return spawnProgram(process.execPath, [commandPath, ...args], options);
}

/** Runs `tagbridge` to its end. */
export function runCli(args: readonly string[], options?: RunOptions) {
  return runProgram(process.execPath, [commandPath, ...args], options);
}
