import type { Command } from 'commander';
import { gatewayCommand } from '../manage/options.ts';

export function register(program: Command): void {
  const actions = () => import('../manage/sinks.ts');
  const sinks = program.command('sinks').description('list the sinks, and test a connection').helpCommand(false);
  gatewayCommand(sinks, 'list', { isDefault: true })
    .description('list the sinks, with what waits for each')
    .action(async (options) => (await actions()).list(options));
  gatewayCommand(sinks, 'test')
    .description("log in to a sink's target, and send no change; exit 1 with the cause")
    .argument('<sink>', "the sink's name")
    .option('--draft <name>', 'as this draft has it, instead of the live plant')
    .action(async (sink, options) => (await actions()).test(sink, options));
}
