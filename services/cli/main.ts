import { Command, CommanderError } from 'commander';
import { messageOf } from '../../libs/core/values/status.ts';
import { version } from '../../libs/platform/runtime/product.ts';
import { commands } from './commands/index.ts';
import { UsageError } from './errors.ts';
import { guardTerminal } from './output.ts';

export function createProgram(): Command {
  const program = new Command('tagbridge')
    .description('An industrial edge gateway: controllers from many vendors behind one OPC UA endpoint.')
    .version(version)
    .enablePositionalOptions()
    .exitOverride()
    .configureOutput({
      outputError: (text, write) =>
        write(
          `tagbridge: ${text
            .replace(/^error: /, '')
            .trim()
            .replaceAll('\n', ' ')}\n`,
        ),
    });
  for (const register of commands) register(program);
  return program;
}

/** Exit codes: 0, 1 for a failure, 2 for wrong usage. A command may also set `process.exitCode` itself. */
export async function main(argv: readonly string[]): Promise<void> {
  guardTerminal();
  // A reader that has seen enough, such as `head`, ends the command as Ctrl-C would.
  process.stdout.on('error', () => (process.listenerCount('SIGINT') > 0 ? process.emit('SIGINT') : process.exit()));
  try {
    await createProgram().parseAsync(argv);
  } catch (error) {
    process.exitCode = report(error);
    // What failed half-way may have left a socket open.
    process.stdout.write('', () => process.stderr.write('', () => process.exit()));
  }
}

function report(error: unknown): number {
  // Commander has printed its own message already.
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  const detail = process.env.TAGBRIDGE_DEBUG && error instanceof Error ? error.stack : messageOf(error);
  process.stderr.write(`tagbridge: ${detail}\n`);
  return error instanceof UsageError ? 2 : 1;
}
