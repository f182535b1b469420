import type { Command } from 'commander';
import { collect, gatewayCommand } from '../manage/options.ts';

const examples = `
Examples:
  tagbridge manage GetHealthSummary
  tagbridge manage QueryAudit entity=press limit=20
  tagbridge manage CreateDraft draft=night --file text=plant.yaml`;

export function register(program: Command): void {
  gatewayCommand(program, 'manage')
    .description('run any command of the management API, or list them')
    .argument('[command]', 'such as ListDrafts')
    .argument('[key=value...]', 'its payload; what is not a string is JSON')
    .option('--file <key=path>', "take a key's value from a text file; repeatable", collect)
    .option('--describe', "show the command's keys instead of running it")
    .addHelpText('after', examples)
    .action(async (name, pairs, options) => (await import('../manage/any-command.ts')).manage(name, pairs, options));
}
